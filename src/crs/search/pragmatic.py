"""The search one parameter at a time, on the floating datum (Heilmann, 2007, section 4.4.1).

The traces are moved to the datum by statics, where the operator is
t^2 = (t0 + a mx)^2 + b mx^2 + c hx^2. The automatic CMP stack finds c; a linear search in that stack
finds a, and a hyperbolic one b. The `joint` variant finds a and b together in the prestack data.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.jit import kernel
from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.core.operators import Operator, from_smooth_datum, on_smooth_datum
from crs.core.patches import CROSSFADE, paste
from crs.core.survey import Survey
from crs.datum.floating import datum_statics
from crs.search.balancing import PERIOD_FACTOR, Band, band_interval
from crs.search.extraction import BestTrials, Criteria, LocalEvents, as_trial, extract, restore
from crs.search.group import LocationGroup
from crs.search.plan import SearchPlan
from crs.search.scan import A, B, Box, C, scan
from crs.search.semblance import CENTRE, WINDOW_SAMPLES
from crs.search.supergather import Supergather, choose_traces, limits_by_time, score
from crs.search.thinning import pool_radius
from crs.search.trials import LINE_PARAMETERS, T0

# The linear search uses this share of the midpoint aperture, in which even a diffraction is straight to
# within a tenth of a period.
LINEAR_APERTURE = 0.3
ONE_BIN = 0.8  # a midpoint aperture, in bin sizes, that holds a bin's own traces and none of the next
BINS_IN_RUN = 32  # whose traces are balanced together
ANGLES = 33  # at which the ranges are carried to the datum: under 4 degrees apart by default
STEEPEST_A = 0.99  # the scans divide by 1 - a^2


class CmpStack(NamedTuple):
    """The automatic CMP stack of the balanced traces, sampled as they are from the survey's start."""

    stack: np.ndarray  # (bin, sample)
    moveout: np.ndarray  # (bin, search time): c, which is (v0 / v_nmo)^2 and can be negative below a hill

    @classmethod
    def join(cls, parts: "list[CmpStack]") -> "CmpStack":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def automatic_cmp_stack(
    survey: Survey, plan: SearchPlan, band: Band = "full", tile: Tile = WHOLE
) -> list[CmpStack]:
    """Stack each bin of a line along the hyperbola that is most coherent at each time.

    Args:
        survey: The traces at their true elevations, with the statics known so far.
        plan: Datum, offset aperture and search ranges.
        band: The band of the balanced traces to work in.
        tile: The share of the bins to stack.

    Returns:
        A stack for each run of the tile's bins.
    """
    one_bin = np.full(len(plan.time), ONE_BIN * survey.grid.size_x)
    cmp_plan = replace(_flattened(plan), midpoint_aperture=one_bin)

    def one_run(bins: np.ndarray) -> CmpStack:
        near = _on_datum(survey.select(survey.rows(bins[0], bins[-1])), plan)
        near.traces["x"] = survey.grid.x[near.traces["cmp"]]
        largest_fold = int(np.bincount(near.traces["cmp"], minlength=1).max())
        group = LocationGroup.around(near, cmp_plan, bins, band, largest_fold + 1)
        # The windows are moved onto whole samples, so that they can be pasted into a trace.
        first_time = survey.start / group.interval
        start = np.rint(group.search_times - first_time - (WINDOW_SAMPLES - 1) / 2).astype(int)
        times = start + first_time + (WINDOW_SAMPLES - 1) / 2
        sample_count = int((plan.time[-1] - survey.start) / group.interval) + 1
        traces, moveouts = [], []
        for gather, cmp in zip(group.supergathers, bins, strict=True):
            box = _ranges_on_datum(gather, plan, cmp, times, group.interval)
            best = scan(gather, times, box.with_value(A, 0).with_value(B, 0))
            windows = best.wavelets[:, CENTRE : CENTRE + WINDOW_SAMPLES] * CROSSFADE
            (trace,) = paste(windows, np.zeros_like(start), start, (1, sample_count))
            traces.append(trace)
            moveouts.append(best.coefficients[:, C])
        return CmpStack(np.array(traces, np.float32), np.array(moveouts, np.float32))

    return thread_map(one_run, tile.share(plan.runs(BINS_IN_RUN)), "CMP stack")


def search(
    survey: Survey,
    group: LocationGroup,
    band: Band,
    cmp_stack: CmpStack,
    joint: bool,
    criteria: Criteria,
    effort: float,
) -> list[LocalEvents]:
    """The events at each location of a group, which holds the traces at their true elevations."""
    plan, times, capacity = group.plan, group.search_times, group.thinning.capacity
    near = _on_datum(survey.around(group.locations, pool_radius(plan)), plan)
    prestack = LocationGroup.around(near, _flattened(plan), group.locations, band, capacity)
    # The CMP stack is in the band already, so it is taken as full-band data of a longer period.
    stacked_plan = replace(_flattened(plan), period=plan.period * PERIOD_FACTOR[band])
    stacked = _as_survey(cmp_stack, survey, plan, band)
    zero_offset = LocationGroup.around(stacked, stacked_plan, group.locations, "full", capacity)

    found = []
    for number, (gather, location) in enumerate(zip(group.supergathers, group.locations, strict=True)):
        searched = (prestack if joint else zero_offset).supergathers[number]
        allowed = _ranges_on_datum(gather, plan, location, times, group.interval)
        box = allowed.with_value(C, cmp_stack.moveout[location])
        strongest = _dip_and_curvature(searched, times, box, joint, effort)
        options = [strongest]
        if criteria.max_dips > 1:
            for beside in _other_dips(gather, times, box, strongest):
                other = Box.at(_dip_and_curvature(searched, times, beside, joint, effort))
                # Another dip has an NMO velocity of its own, which the CMP stack did not see.
                other = other.with_range(C, allowed.least[:, C], allowed.most[:, C])
                options.append(scan(prestack.supergathers[number], times, other, effort=effort).coefficients)
        slope, bend = _datum(plan, location, times * group.interval)
        candidates = []
        for coefficients in options:
            operator = from_smooth_datum(times, coefficients.T, slope, bend)
            trials = BestTrials(np.stack(operator, axis=1), np.zeros(len(times)))
            _score_from_topography(gather, trials)
            candidates.append(trials.candidates(criteria.least_significance))
        events = extract(gather, np.concatenate(candidates), criteria._replace(steps=0))
        restore(gather, events)
        found.append(events)
    return found


def _dip_and_curvature(
    gather: Supergather, times: np.ndarray, box: Box, joint: bool, effort: float
) -> np.ndarray:
    """(search time, [a, b, c]): by the linear and then the hyperbolic search, or by both at once."""
    if not joint:
        linear = scan(gather, times, box.with_value(B, 0), LINEAR_APERTURE, effort)
        box = box.with_value(A, linear.coefficients[:, A])
    return scan(gather, times, box, effort=effort).coefficients


def _other_dips(gather: Supergather, times: np.ndarray, box: Box, strongest: np.ndarray) -> tuple[Box, Box]:
    """The ranges on each side of the strongest dip, a quarter period off at the linear search's rim."""
    gap = gather.period / (LINEAR_APERTURE * limits_by_time(gather, times)["midpoint"]) / 4
    least, most = box.least[:, A], box.most[:, A]
    above = np.clip(strongest[:, A] + gap, least, most)
    below = np.clip(strongest[:, A] - gap, least, most)
    return box.with_range(A, above, most), box.with_range(A, least, below)


def _flattened(plan: SearchPlan) -> SearchPlan:
    """The plan for traces that have been moved to the datum, which then counts as flat."""
    return replace(plan, datum=plan.datum.assign(elevation=0.0))


def _on_datum(survey: Survey, plan: SearchPlan) -> Survey:
    delay = survey.traces["delay"] + datum_statics(survey, plan.datum)
    traces = survey.traces.assign(delay=delay, source_elevation=0.0, receiver_elevation=0.0)
    return replace(survey, traces=traces)


def _as_survey(cmp_stack: CmpStack, survey: Survey, plan: SearchPlan, band: Band) -> Survey:
    """The CMP stack as zero-offset traces on a flat datum."""
    bins, samples = cmp_stack.stack.shape
    traces = pd.DataFrame({"cmp": np.arange(bins), "x": survey.grid.x}).assign(
        half_offset=0.0,
        source_elevation=0.0,
        receiver_elevation=0.0,
        delay=0.0,
        first_live=0,
        last_live=samples - 1,
    )
    interval = band_interval(survey.interval, plan.period, band)
    return replace(survey, data=cmp_stack.stack, traces=traces, interval=interval)


def _datum(plan: SearchPlan, cmp: int, t0: np.ndarray) -> tuple[float, np.ndarray]:
    """The datum's `slope` and `bend` as `on_smooth_datum` takes them, for times in seconds."""
    slope, curvature, v0 = (plan.datum[name].to_numpy()[cmp] for name in ("slope", "curvature", "v0"))
    return slope, curvature * v0 * t0 / 2


def _ranges_on_datum(
    gather: Supergather, plan: SearchPlan, cmp: int, times: np.ndarray, interval: float
) -> Box:
    """The ranges of a, b and c that the allowed operators have on this datum (section 4.4.2)."""
    limits = limits_by_time(gather, times)
    # As (angle, end of the curvatures' range, search time).
    extremes = Operator(
        t0=times,
        sine=np.linspace(gather.bounds.least_sine, gather.bounds.most_sine, ANGLES)[:, None, None],
        normal=np.stack([-limits["most_nip"], limits["most_nip"]]),
        nip=np.stack([limits["floor_nip"], limits["most_nip"]]),
    )
    a, b, c = on_smooth_datum(extremes, *_datum(plan, cmp, times * interval))
    coefficients = np.stack(np.broadcast_arrays(a.clip(-STEEPEST_A, STEEPEST_A), b, c), axis=-1)
    return Box(coefficients.min(axis=(0, 1)), coefficients.max(axis=(0, 1)))


@kernel
def _score_from_topography(gather: Supergather, trials: BestTrials) -> None:
    """Bring each operator into the search ranges, and fill in its significance."""
    for row in range(len(trials.operators)):
        trial = as_trial(gather, trials.operators[row])
        choose_traces(gather, trial[T0], 1.0, 1.0, gather.capacity)
        for parameter in range(LINE_PARAMETERS):
            trials.operators[row, parameter] = trial[parameter]
        trials.significance[row] = score(gather.samples, gather.windows, gather.geometry, trial)
