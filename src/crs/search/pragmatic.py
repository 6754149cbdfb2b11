"""The search one parameter at a time, on the floating datum (Heilmann, 2007, section 4.4.1).

The traces are moved to the datum by statics, where the operator is
t^2 = (t0 + a mx)^2 + b mx^2 + c hx^2. The automatic CMP stack finds c; a linear search in that stack
finds a, and a hyperbolic one b. The `joint` variant finds a and b together in the prestack data.
A volume takes the same steps with matrices, in `crs.search.volume_scan`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from crs.compute.jit import kernel
from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.core.operators import from_smooth_datum
from crs.core.patches import CROSSFADE, paste
from crs.core.survey import Survey
from crs.search.balancing import PERIOD_FACTOR, Band, band_interval
from crs.search.extraction import BestTrials, Criteria, LocalEvents, as_trial, extract, restore
from crs.search.group import LocationGroup
from crs.search.on_datum import (
    LINEAR_APERTURE,
    as_zero_offset,
    cmp_gathers,
    datum_shape,
    flattened,
    moved_to_datum,
    ranges_on_datum,
    whole_gathers,
)
from crs.search.plan import SearchPlan
from crs.search.scan import A, B, Box, C, scan
from crs.search.semblance import CENTRE, WINDOW_SAMPLES
from crs.search.supergather import Supergather, choose_traces, limits_by_time, score
from crs.search.thinning import pool_radius
from crs.search.trials import NIP_MATRIX, T0
from crs.search.volume_scan import scan_cmp_gather, scan_zero_offset

BINS_IN_RUN = 32  # whose traces are balanced together


class CmpStack(NamedTuple):
    """The automatic CMP stack of the balanced traces, sampled as they are from the survey's start."""

    stack: np.ndarray  # (bin, sample)
    # (bin, search time): c, which is (v0 / v_nmo)^2 and can be negative below a hill. A volume has a matrix.
    moveout: np.ndarray

    @classmethod
    def join(cls, parts: "list[CmpStack]") -> "CmpStack":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def automatic_cmp_stack(
    survey: Survey, plan: SearchPlan, band: Band = "full", tile: Tile = WHOLE
) -> list[CmpStack]:
    """Stack each bin along the hyperbola that is most coherent at each time.

    Args:
        survey: The traces at their true elevations, with the statics known so far.
        plan: Datum, offset aperture and search ranges.
        band: The band of the balanced traces to work in.
        tile: The share of the bins to stack.

    Returns:
        A stack for each run of the tile's bins.
    """

    def one_run(bins: np.ndarray) -> CmpStack:
        group = whole_gathers(*cmp_gathers(survey, plan, bins), bins, band)
        # The windows are moved onto whole samples, so that they can be pasted into a trace.
        first_time = survey.start / group.interval
        start = np.rint(group.search_times - first_time - (WINDOW_SAMPLES - 1) / 2).astype(int)
        times = start + first_time + (WINDOW_SAMPLES - 1) / 2
        sample_count = int((plan.time[-1] - survey.start) / group.interval) + 1
        traces, moveouts = [], []
        for gather, cmp in zip(group.supergathers, bins, strict=True):
            if plan.is_volume:
                operators, wavelets = scan_cmp_gather(gather, times)
                moveouts.append(operators[:, NIP_MATRIX:])
            else:
                box = ranges_on_datum(gather, plan, cmp, times, group.interval)
                coefficients, _, wavelets = scan(gather, times, box.with_value(A, 0).with_value(B, 0))
                moveouts.append(coefficients[:, C])
            windows = wavelets[:, CENTRE : CENTRE + WINDOW_SAMPLES] * CROSSFADE
            (trace,) = paste(windows, np.zeros_like(start), start, (1, sample_count))
            traces.append(trace)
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
    on_datum, prestack = plan, group
    if not plan.is_volume:
        near, on_datum = (
            moved_to_datum(survey.around(group.locations, pool_radius(plan)), plan),
            flattened(plan),
        )
        prestack = LocationGroup.around(near, on_datum, group.locations, band, capacity)
    # The CMP stack is in the band already, so it is taken as full-band data of a longer period.
    stacked = as_zero_offset(cmp_stack.stack, np.arange(len(plan.datum)), survey, on_datum)
    stacked = replace(stacked, interval=band_interval(survey.interval, plan.period, band))
    stacked_plan = replace(on_datum, period=plan.period * PERIOD_FACTOR[band])
    zero_offset = LocationGroup.around(stacked, stacked_plan, group.locations, "full", capacity)

    def on_a_line(number: int, searched: Supergather) -> list[np.ndarray]:
        gather, location = group.supergathers[number], group.locations[number]
        allowed = ranges_on_datum(gather, plan, location, times, group.interval)
        box = allowed.with_value(C, cmp_stack.moveout[location])
        options = [_dip_and_curvature(searched, times, box, joint, effort)]
        for beside in _other_dips(gather, times, box, options[0]) if criteria.max_dips > 1 else ():
            other = Box.at(_dip_and_curvature(searched, times, beside, joint, effort))
            # Another dip has an NMO velocity of its own, which the CMP stack did not see.
            other = other.with_range(C, allowed.least[:, C], allowed.most[:, C])
            options.append(scan(prestack.supergathers[number], times, other, effort=effort).coefficients)
        shape = datum_shape(plan, location, times * group.interval)
        return [np.stack(from_smooth_datum(times, each.T, *shape), axis=1) for each in options]

    found = []
    for number, (gather, location) in enumerate(zip(group.supergathers, group.locations, strict=True)):
        searched = (prestack if joint else zero_offset).supergathers[number]
        if plan.is_volume:
            options = [scan_zero_offset(searched, times, cmp_stack.moveout[location])]
        else:
            options = on_a_line(number, searched)
        candidates = []
        for operators in options:
            trials = BestTrials(operators, np.zeros(len(times)))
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


@kernel
def _score_from_topography(gather: Supergather, trials: BestTrials) -> None:
    """Bring each operator into the search ranges, and fill in its significance."""
    for row in range(len(trials.operators)):
        trial = as_trial(gather, trials.operators[row])
        choose_traces(gather, trial[T0], 1.0, 1.0, gather.capacity)
        for parameter in range(len(trial)):
            trials.operators[row, parameter] = trial[parameter]
        trials.significance[row] = score(gather.samples, gather.windows, gather.geometry, trial)
