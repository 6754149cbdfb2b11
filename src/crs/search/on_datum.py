"""Traces and search ranges as the pragmatic search takes them: on the floating datum."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crs.core.operators import Operator, on_smooth_datum
from crs.core.survey import Survey
from crs.datum.floating import datum_statics
from crs.search.balancing import Band
from crs.search.group import LocationGroup
from crs.search.plan import SearchPlan
from crs.search.scan import Box
from crs.search.supergather import Supergather, limits_by_time

# The linear search uses this share of the midpoint aperture, in which even a diffraction is straight to
# within a tenth of a period.
LINEAR_APERTURE = 0.3
ONE_BIN = 0.8  # a midpoint aperture, in bin sizes, that holds a bin's own traces and none of the next
ANGLES = 33  # at which the ranges are carried to the datum: under 4 degrees apart by default
STEEPEST_A = 0.99  # the scans divide by 1 - a^2


def flattened(plan: SearchPlan) -> SearchPlan:
    """The plan for traces that have been moved to the datum, which then counts as flat."""
    return replace(plan, datum=plan.datum.assign(elevation=0.0))


def moved_to_datum(survey: Survey, plan: SearchPlan) -> Survey:
    delay = survey.traces["delay"] + datum_statics(survey, plan.datum)
    traces = survey.traces.assign(delay=delay, source_elevation=0.0, receiver_elevation=0.0)
    return replace(survey, traces=traces)


def cmp_gathers(survey: Survey, plan: SearchPlan, bins: np.ndarray) -> tuple[Survey, SearchPlan]:
    """The traces of a run of bins at their bins' centres, and a plan whose aperture is one bin.

    A line's are moved to the datum. A volume's keep their elevations, which its operator allows for.
    """
    near = survey.select(survey.rows(bins[0], bins[-1]))
    if not plan.is_volume:
        near, plan = moved_to_datum(near, plan), flattened(plan)
    centres = {axis: plan.datum[axis].to_numpy()[near.traces["cmp"]] for axis in survey.grid.axes}
    size = min(survey.grid.size_x, survey.grid.size_y or np.inf)
    one_bin = replace(plan, midpoint_aperture=np.full(len(plan.time), ONE_BIN * size))
    return replace(near, traces=near.traces.assign(**centres)), one_bin


def whole_gathers(near: Survey, plan: SearchPlan, bins: np.ndarray, band: Band) -> LocationGroup:
    """Group the results of `cmp_gathers`, with no trace left out."""
    largest_fold = int(near.traces["cmp"].value_counts().to_numpy().max(initial=0))
    return LocationGroup.around(near, plan, bins, band, largest_fold + 1)


def as_zero_offset(stack: np.ndarray, bins: np.ndarray, survey: Survey, plan: SearchPlan) -> Survey:
    """A CMP stack's (bin, sample) rows as zero-offset traces on the plan's datum."""
    live, elevation = stack != 0, plan.at(bins).elevation
    offsets = ["half_offset", "half_offset_x", "half_offset_y"] if plan.is_volume else ["half_offset"]
    columns = {
        "cmp": bins,
        **{axis: plan.datum[axis].to_numpy()[bins] for axis in survey.grid.axes},
        **dict.fromkeys(["source_elevation", "receiver_elevation"], elevation),
        **dict.fromkeys([*offsets, "delay"], np.zeros(len(bins))),
        "first_live": live.argmax(axis=1),
        "last_live": np.where(live.any(axis=1), live.shape[1] - 1 - live[:, ::-1].argmax(axis=1), -1),
    }
    return replace(survey, data=stack, traces=pd.DataFrame(columns))


def datum_shape(plan: SearchPlan, cmp: int, t0: np.ndarray) -> tuple[float, np.ndarray]:
    """The datum's `slope` and `bend` as `on_smooth_datum` takes them, for times in seconds."""
    slope, curvature, v0 = (plan.datum[name].to_numpy()[cmp] for name in ("slope", "curvature", "v0"))
    return slope, curvature * v0 * t0 / 2


def ranges_on_datum(
    gather: Supergather, plan: SearchPlan, cmp: int, times: np.ndarray, interval: float
) -> Box:
    """The ranges of a, b and c that the allowed operators have on this datum (Heilmann, 2007, 4.4.2)."""
    limits = limits_by_time(gather, times)
    # As (angle, end of the curvatures' range, search time).
    extremes = Operator(
        t0=times,
        sine=np.linspace(gather.bounds.least_sine, gather.bounds.most_sine, ANGLES)[:, None, None],
        normal=np.stack([-limits["most_nip"], limits["most_nip"]]),
        nip=np.stack([limits["floor_nip"], limits["most_nip"]]),
    )
    a, b, c = on_smooth_datum(extremes, *datum_shape(plan, cmp, times * interval))
    coefficients = np.stack(np.broadcast_arrays(a.clip(-STEEPEST_A, STEEPEST_A), b, c), axis=-1)
    return Box(coefficients.min(axis=(0, 1)), coefficients.max(axis=(0, 1)))
