"""The CRS stack as the thesis makes it (Heilmann, 2007, 4.4.1 and 4.6), for comparison.

Every sample of every bin gets the operator that is most coherent there, whether there is an event or not.
The three searches of one parameter each leave a stack, and a local optimisation leaves the last.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from crs.compute.jit import kernel
from crs.compute.parallel import thread_map
from crs.compute.vector import LANES
from crs.config.stack import StackConfig
from crs.core.operators import Operator, from_smooth_datum, nmo_velocity
from crs.core.sections import Arrays
from crs.core.survey import Survey
from crs.core.wavelets import earliest_event
from crs.search import on_datum
from crs.search.extraction import UNREFINED_SHARE, as_trial
from crs.search.group import LocationGroup
from crs.search.initial import SEARCH_TRACES
from crs.search.plan import SearchPlan
from crs.search.scan import A, B, C, scan
from crs.search.supergather import Supergather, choose_traces, score
from crs.search.trials import LINE_PARAMETERS, T0
from crs.search.variable_metric import climb
from crs.stack.line import BINS_IN_RUN
from crs.stack.result import assemble, join_arrays
from crs.stack.stacker import COHERENCE_WINDOW
from crs.stack.summation import FOLD, Patches, Summation, mean, mean_square


def every_sample(survey: Survey, plan: SearchPlan, config: StackConfig) -> xr.Dataset:
    """Search and stack a line sample by sample.

    Args:
        survey: The traces, with their residual statics.
        plan: Datum, apertures and search ranges.
        config: The `stack` section, for the significance from which a sample is optimised.

    Returns:
        The dataset of `every_sample.nc`.
    """
    runs, t0 = plan.runs(BINS_IN_RUN), np.maximum(plan.time, earliest_event(plan.period))
    first = join_arrays(thread_map(lambda bins: _cmp_search(survey, plan, bins, t0), runs, "CMP stack"))
    moveout, flat = first.pop("moveout"), on_datum.flattened(plan)
    stacked = on_datum.as_zero_offset(first["automatic_stack"], np.arange(len(plan.datum)), survey, flat)

    def one_run(bins: np.ndarray) -> Arrays:
        linear, hyperbolic = _zero_offset_searches(stacked, plan, bins, t0, moveout)
        narrow = replace(flat, midpoint_aperture=on_datum.LINEAR_APERTURE * flat.midpoint_aperture)
        initial = [
            from_smooth_datum(t0, coefficients.T, *on_datum.datum_shape(plan, cmp, t0))
            for cmp, coefficients in zip(bins, hyperbolic, strict=True)
        ]
        initial_operator, final_operator = _optimised(survey, plan, bins, initial, config)
        v0 = plan.at(bins).v0[:, None]
        sections = {
            "linear_stack": _stack_along(_on_flat_datum(t0, linear), stacked, narrow, bins)["stack"],
            "hyperbolic_stack": _stack_along(_on_flat_datum(t0, hyperbolic), stacked, flat, bins)["stack"],
            "initial_stack": _stack_along(initial_operator, survey, plan, bins)["stack"],
            **_stack_along(final_operator, survey, plan, bins),
            **final_operator.attributes(v0),
            "v_nmo": nmo_velocity(final_operator, v0),
        }
        return {name: values.astype(np.float32) for name, values in sections.items()}

    return assemble([first | join_arrays(thread_map(one_run, runs, "searching"))], plan, survey.grid)


def _cmp_search(survey: Survey, plan: SearchPlan, bins: np.ndarray, t0: np.ndarray) -> Arrays:
    near, one_bin = on_datum.cmp_gathers(survey, plan, bins)
    group = on_datum.whole_gathers(near, one_bin, bins, "full")
    times, found = t0 / group.interval, []
    for gather, cmp in zip(group.supergathers, bins, strict=True):
        box = on_datum.ranges_on_datum(gather, plan, cmp, times, group.interval)
        found.append(scan(gather, times, box.with_value(A, 0).with_value(B, 0)).coefficients)
    operator = _on_flat_datum(t0, np.array(found))
    return {
        "automatic_stack": _stack_along(operator, near, one_bin, bins)["stack"].astype(np.float32),
        "stacking_velocity": nmo_velocity(operator, plan.at(bins).v0[:, None]).astype(np.float32),
        "moveout": operator.nip,
    }


def _zero_offset_searches(
    stacked: Survey, plan: SearchPlan, bins: np.ndarray, t0: np.ndarray, moveout: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The (bin, time, [a, b, c]) coefficients after the linear search, and after the hyperbolic one."""
    group = LocationGroup.around(stacked, on_datum.flattened(plan), bins, "full", SEARCH_TRACES)
    times, linear, hyperbolic = t0 / group.interval, [], []
    for gather, cmp in zip(group.supergathers, bins, strict=True):
        box = on_datum.ranges_on_datum(gather, plan, cmp, times, group.interval).with_value(C, moveout[cmp])
        linear.append(scan(gather, times, box.with_value(B, 0), on_datum.LINEAR_APERTURE).coefficients)
        hyperbolic.append(scan(gather, times, box.with_value(A, linear[-1][:, A])).coefficients)
    return np.array(linear), np.array(hyperbolic)


def _on_flat_datum(t0: np.ndarray, coefficients: np.ndarray) -> Operator:
    return from_smooth_datum(t0 + 0 * coefficients[..., A], np.moveaxis(coefficients, -1, 0), 0.0, 0.0)


def _optimised(
    survey: Survey, plan: SearchPlan, bins: np.ndarray, initial: list[Operator], config: StackConfig
) -> tuple[Operator, Operator]:
    """Sections of the initial operators within the search ranges, and of the optimised ones."""
    group = LocationGroup.around(survey, plan, bins, "full", SEARCH_TRACES)
    rows = np.array([group.in_samples(operator) for operator in initial])
    climbed = np.zeros_like(rows)
    for gather, start, end in zip(group.supergathers, rows, climbed, strict=True):
        _climb_all(gather, start, UNREFINED_SHARE * config.min_significance, end)
    before, after = (Operator(*np.moveaxis(each, -1, 0)) for each in (rows, climbed))
    return before._replace(t0=before.t0 * group.interval), after._replace(t0=after.t0 * group.interval)


@kernel
def _climb_all(gather: Supergather, start: np.ndarray, least: float, end: np.ndarray) -> None:
    for row in range(len(start)):
        trial = as_trial(gather, start[row])
        for parameter in range(LINE_PARAMETERS):
            start[row, parameter] = trial[parameter]
        choose_traces(gather, trial[T0], 1.0, 1.0, gather.capacity)
        significance = score(gather.samples, gather.windows, gather.geometry, trial)
        if significance > least:
            trial, _ = climb(gather, trial, significance)
        for parameter in range(LINE_PARAMETERS):
            end[row, parameter] = trial[parameter]


def _stack_along(operator: Operator, survey: Survey, plan: SearchPlan, bins: np.ndarray) -> Arrays:
    """Sum each sample along its own operator, from (bin, time) fields. Semblance takes a window around it."""
    summation = Summation(survey, survey.rows_around(bins, plan.midpoint_aperture.max()))
    length = LANES * int(np.ceil(COHERENCE_WINDOW * plan.period / plan.interval / LANES))
    start, owner = np.arange(len(plan.time)) - length // 2, np.zeros(len(plan.time), int)
    sections: dict[str, list] = {"stack": [], "coherence": [], "fold": []}
    for number, cmp in enumerate(bins[:, None]):
        own = operator.take(number)
        patches = Patches(own, start, *plan.apertures(own.t0), length)
        sums = summation.sums(patches, owner, plan.geometry(cmp), plan.at(cmp).v0)
        stacked = mean(sums)
        sections["stack"].append(stacked[:, length // 2])
        sections["coherence"].append(np.sum(stacked**2, axis=1) / (np.sum(mean_square(sums), axis=1) + 1e-30))
        sections["fold"].append(sums[:, FOLD, length // 2])
    arrays = {name: np.array(rows) for name, rows in sections.items()}
    return arrays | {"coherence": arrays["coherence"].clip(0, 1) * (arrays["fold"] > 1)}
