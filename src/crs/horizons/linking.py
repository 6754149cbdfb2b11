"""Linking the events of a line into horizons, from location to location."""

from dataclasses import replace

import numpy as np

from crs.core.events import EventTable
from crs.core.operators import Operator
from crs.search.plan import SearchPlan

# In periods: an event continues another within this ellipse. Half a period later it would be the next lobe,
# and with this RMS difference in moveout, the two operators no longer stack each other's event.
SAME_TIME, SAME_MOVEOUT = 0.5, 0.3
# A horizon bridges a gap of up to the aperture's whole width, in which its two ends still share traces.
# Where the aperture is narrow, it reaches at least to the next location, however uneven their spacing.
LONGEST_GAP = 2.0  # midpoint apertures
LEAST_GAP = 1.6  # location spacings
# Over a tapered elliptic aperture of half-axis 1: the standard deviations of a distance and of its square.
SIGMA, SIGMA_OF_SQUARE = 0.47, 0.23


def link(events: EventTable, plan: SearchPlan, period: float) -> EventTable:
    """Give one `horizon` number to events that continue each other, also across short gaps.

    `period` is that of the band in which they were found, in seconds. The result is sorted by bin.
    """
    events = events.sorted_by_bin()
    x, _, v0 = plan.at(events.cmp)
    reach = np.maximum(LONGEST_GAP * plan.midpoint_aperture_at(events.t0), LEAST_GAP * plan.location_spacing)
    horizon = np.arange(len(events))
    ends = np.zeros(0, int)  # the rows of the last event of each horizon that may still go on
    for location, rows in events.rows_by_bin().items():
        x_here = x[rows[0]]
        ends = ends[x_here - x[ends] < reach[ends]]
        expected = plan.carry(events.operator.take(ends), events.cmp[ends], location)
        expected = expected.take(np.s_[:, None])  # so that what follows is (end, event here)
        here = events.operator.take(rows)
        time_misfit = np.abs(expected.t0 - here.t0) / (SAME_TIME * period)
        moveout_misfit = moveout_gap(plan, here, expected, v0[rows]) / (SAME_MOVEOUT * period)
        misfit = np.hypot(time_misfit, moveout_misfit)
        gap = (x_here - x[ends]) / reach[ends]
        cost = np.where(misfit < 1, misfit + gap[:, None], np.inf)

        continued = np.zeros(len(ends), bool)
        while np.isfinite(cost).any():  # the cheapest pair first, and each end and event once
            end, event = np.unravel_index(cost.argmin(), cost.shape)
            horizon[rows[event]] = horizon[ends[end]]
            continued[end] = True
            cost[end] = np.inf
            cost[:, event] = np.inf
        ends = np.r_[ends[~continued], rows]
    _, numbered_from_zero = np.unique(horizon, return_inverse=True)
    return replace(events, horizon=numbered_from_zero)


def moveout_gap(plan: SearchPlan, one: Operator, other: Operator, v0: np.ndarray | float) -> np.ndarray:
    """Estimate the RMS difference in moveout across the aperture, in seconds."""
    midpoint_aperture, offset_aperture = plan.apertures(one.t0)
    midpoint = 2 * midpoint_aperture / v0
    half_offset = np.minimum(offset_aperture, plan.longest_offset) / v0
    cosine_squared = 1 - one.sine**2
    normal_gap = cosine_squared * (one.normal / one.t0 - other.normal / other.t0) / 2
    nip_gap = cosine_squared * (one.nip / one.t0 - other.nip / other.t0) / 2
    by_dip = SIGMA * midpoint * (one.sine - other.sine)
    by_normal = SIGMA_OF_SQUARE * midpoint**2 * normal_gap
    by_nip = SIGMA_OF_SQUARE * half_offset**2 * nip_gap
    return np.sqrt(by_dip**2 + by_normal**2 + by_nip**2)
