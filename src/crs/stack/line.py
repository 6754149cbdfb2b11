"""The zero-offset CRS stack of a line, and its attribute sections (Heilmann, 2007, section 4.4.3)."""

from collections.abc import Callable

import numpy as np

from crs.compute.parallel import WHOLE, Result, Tile, thread_map
from crs.core.events import EventTable
from crs.core.operators import fresnel_half_width, nmo_velocity
from crs.core.sections import Arrays
from crs.core.survey import Survey
from crs.horizons.background import Background
from crs.horizons.ends import with_ends_extrapolated
from crs.horizons.interpolation import along_horizons
from crs.search.plan import SearchPlan
from crs.stack.offset_classes import class_edges, measure_classes
from crs.stack.operator_map import OperatorMap
from crs.stack.result import join_arrays
from crs.stack.stacker import PatchSums, Stacked, Stacker, event_figures
from crs.stack.summation import Patches

BINS_IN_RUN = 16  # that are stacked together: they share most of their traces, and their sums fit the cache

Further = Callable[[Stacker, Stacked, int], Arrays]  # takes the stacker, its stack and `max_dips`


def stack_tile(
    survey: Survey, plan: SearchPlan, events: EventTable, max_dips: int, further: Further, tile: Tile = WHOLE
) -> Arrays:
    """Stack the traces along the events' operators, and along the background's between events.

    Args:
        survey: The traces, with their residual statics.
        plan: Datum and apertures.
        events: Linked events at the locations of the whole line.
        max_dips: How many crossing events a sample may hold.
        further: Makes more sections from the same traces, while they are at hand.
        tile: The share of the bins to stack.

    Returns:
        The tile's part of the variables of `stack.nc`: sections by (bin, time), and the events' figures
        under names that begin `event_`. Among the sections are those of `measure_classes`.
    """

    edges = class_edges(survey)

    def one_run(operators: OperatorMap) -> Arrays:
        return _stack(survey, operators, max_dips, edges, further)

    return join_arrays(map_runs(one_run, plan, events, tile))


def map_runs(
    function: Callable[[OperatorMap], Result],
    plan: SearchPlan,
    events: EventTable,
    tile: Tile,
    every: int = 1,
) -> list[Result]:
    """Apply `function` to the operators of each of the tile's runs of bins, or of `every` so many bins.

    A horizon fades out towards the next location beyond its ends.
    """
    runs = [bins[bins % every == 0] for bins in tile.share(plan.runs(BINS_IN_RUN * every))]
    if not runs:
        return []
    events = with_ends_extrapolated(events, plan)
    background = Background(events, plan)
    at_bins = along_horizons(events, plan, np.concatenate(runs), overhang=1)

    def one_run(bins: np.ndarray) -> Result:
        first, end = np.searchsorted(at_bins.cmp, [bins[0], bins[-1] + 1])
        return function(OperatorMap(at_bins.take(slice(first, end)), background, plan, bins))

    return thread_map(one_run, runs, "stacking")


def _stack(
    survey: Survey, operators: OperatorMap, max_dips: int, edges: np.ndarray, further: Further
) -> Arrays:
    def within_fresnel_zone(patches: Patches, v0: np.ndarray) -> Patches:
        """The zone stays within the user's aperture, beyond which the operator was never tried."""
        zone = fresnel_half_width(patches.operator, v0, operators.plan.period)
        return patches._replace(midpoint_aperture=np.minimum(patches.midpoint_aperture, zone))

    stacker = Stacker(survey, operators)
    by_class = stacker.sums_by_class(edges)
    full = stacker.section(max_dips, sums=PatchSums.total(by_class))
    arrays = {
        "stack": full.stack,
        "fresnel_stack": stacker.section(max_dips, within_fresnel_zone).stack,
        "cmp_stack": stacker.cmp_stack(),
        **stacker.coherence_and_fold(full.sums),
        **_attribute_sections(operators, max_dips),
        **further(stacker, full, max_dips),
        **measure_classes(operators, by_class, edges),
        **_event_variables(operators, full),
    }
    return arrays | {name: values.astype(np.float32) for name, values in arrays.items() if values.ndim == 2}


def _attribute_sections(operators: OperatorMap, max_dips: int) -> Arrays:
    v0 = operators.plan.at(operators.bins).v0[:, None]
    strongest, *weaker = operators.by_sample(max_dips)
    sections = strongest.attributes(v0)
    sections["v_nmo"] = nmo_velocity(strongest, v0)
    sections["fresnel"] = fresnel_half_width(strongest, v0, operators.plan.period)
    for rank, operator in enumerate(weaker, start=2):
        sections |= {f"{name}_{rank}": value for name, value in operator.attributes(v0).items()}
    return sections


def _event_variables(operators: OperatorMap, full: Stacked) -> Arrays:
    events = operators.events
    figures: Arrays = {
        "cmp": events.cmp,
        "time": events.t0,
        **events.operator.attributes(operators.plan.at(events.cmp).v0),
        **event_figures(operators, full),
        "dip": events.rank,
        "horizon": events.horizon,
        "presence": events.presence,
        "start": operators.event_patches.start,
        "wavelet": full.wavelets,
    }
    return {f"event_{name}": value for name, value in figures.items()}
