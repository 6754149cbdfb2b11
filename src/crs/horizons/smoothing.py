"""Event-consistent smoothing of the attributes (Heilmann, 2007, section 4.5).

The thesis's window, tilted along the event and rid of other dips, is here the horizon itself.
"""

from dataclasses import replace

import numpy as np

from crs.config.stack import StackConfig
from crs.core.events import NOISE_LEVEL, EventTable
from crs.core.operators import Operator
from crs.horizons import volume
from crs.horizons.interpolation import along_horizons
from crs.horizons.linking import link
from crs.search.balancing import PERIOD_FACTOR, Band
from crs.search.plan import SearchPlan

# In locations: each horizon is offered to the next one beyond its ends, even where their spacing is uneven.
OVERHANG = 1.2
MOST_NEIGHBOURS = 12  # on each side: four apertures, and far more than the default smoothing reaches


def smooth(events: EventTable, plan: SearchPlan, config: StackConfig, band: Band = "full") -> EventTable:
    """Link the events, drop horizons that noise could explain, fill gaps, and filter along the rest.

    Args:
        events: What the initial search found at the locations of the whole survey.
        plan: Datum, apertures and locations.
        config: The `stack` section.
        band: The band in which the events were found.

    Returns:
        Events at the locations, sorted by bin, each with its horizon.
    """
    period = plan.period * PERIOD_FACTOR[band]
    if plan.is_volume:
        return volume.smooth(events, plan, config, period)
    events = link(events, plan, period)
    events = significant_horizons(events, plan, config.min_significance)
    events = along_horizons(events, plan, plan.locations, OVERHANG)
    if config.smoothing and len(events):
        events = trimmed_mean(events, plan, config.smoothing)
    return events


def significant_horizons(events: EventTable, plan: SearchPlan, threshold: float) -> EventTable:
    """A horizon passes by its best event, or by weaker ones that go on for several apertures."""
    excess = np.maximum(events.significance - NOISE_LEVEL * threshold, 0)
    # Neighbouring locations share most of their traces, so each adds only a share of its significance.
    new_traces = np.minimum(plan.location_spacing / (2 * plan.midpoint_aperture_at(events.t0)), 1)
    summed = np.bincount(events.horizon, excess * new_traces)
    best = np.zeros(len(summed))
    np.maximum.at(best, events.horizon, excess)
    passes = np.maximum(summed, best) >= (1 - NOISE_LEVEL) * threshold
    return events.take(passes[events.horizon])


def trimmed_mean(events: EventTable, plan: SearchPlan, apertures: float) -> EventTable:
    """Replace each operator by the mean of the middle half of its neighbours', carried to its location.

    The neighbours are the events of its horizon within so many midpoint `apertures`, itself included.
    """
    events = events.sorted_by_horizon()
    x = plan.at(events.cmp).x
    # Arrays from here on are (neighbour, event).
    rows = np.arange(len(events)) + np.arange(-MOST_NEIGHBOURS, MOST_NEIGHBOURS + 1)[:, None]
    exists = (rows >= 0) & (rows < len(events))
    rows = rows.clip(0, len(events) - 1)
    same_horizon = events.horizon[rows] == events.horizon
    near = np.abs(x[rows] - x) <= apertures * plan.midpoint_aperture_at(events.t0)
    carried = np.stack(plan.carry(events.operator.take(rows), events.cmp[rows], events.cmp))

    # And from here on (parameter, neighbour, event). NaN sorts last.
    values = np.sort(np.where(exists & same_horizon & near, carried, np.nan), axis=1)
    count = np.isfinite(values).sum(axis=1, keepdims=True)
    rank = np.arange(len(rows))[:, None]
    trimmed = (count + 1) // 4
    middle = (rank >= trimmed) & (rank < count - trimmed)
    return replace(events, operator=Operator(*np.mean(values, axis=1, where=middle))).sorted_by_bin()
