"""The zero-offset CRS stack of a line, and its attribute sections (Heilmann, 2007, section 4.4.3)."""

from typing import Any

import numpy as np

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.core.events import EventTable
from crs.core.operators import fresnel_half_width, nmo_velocity
from crs.core.sections import Arrays
from crs.core.survey import Survey
from crs.core.wavelets import analytic
from crs.horizons.background import Background
from crs.horizons.interpolation import along_horizons
from crs.search.plan import SearchPlan
from crs.stack import crossing, reliability, sharpening
from crs.stack.operator_map import OperatorMap
from crs.stack.result import join_arrays
from crs.stack.stacker import Stacker
from crs.stack.summation import ENERGY, SQUARES, VALUE, WEIGHT, Patches, mean

BINS_IN_RUN = 16  # that are stacked together: they share most of their traces, and their sums fit the cache
EVENT_WINDOW = 0.45  # periods on each side of an event over which its coherence and fold are measured


def stack_tile(
    survey: Survey, plan: SearchPlan, events: EventTable, max_dips: int, tile: Tile = WHOLE
) -> Arrays:
    """Stack the traces along the events' operators, and along the background's between events.

    Args:
        survey: The traces, with their residual statics.
        plan: Datum and apertures.
        events: Linked events at the locations of the whole line.
        max_dips: How many crossing events a sample may hold.
        tile: The share of the bins to stack.

    Returns:
        The tile's part of the variables of `stack.nc`: sections by (bin, time), and the events' figures
        under names that begin `event_`. `crs.stack.result.assemble_crs` joins the tiles.
    """

    edges = reliability.offset_classes(survey)

    def one_run(operators: OperatorMap) -> Arrays:
        return _stack(survey, operators, max_dips, edges)

    return join_arrays(thread_map(one_run, operator_maps(plan, events, tile), "stacking"))


def operator_maps(plan: SearchPlan, events: EventTable, tile: Tile) -> list[OperatorMap]:
    """For each of the tile's runs of bins. A horizon fades out towards the next location beyond its ends."""
    runs = tile.share(plan.runs(BINS_IN_RUN))
    if not runs:
        return []
    background = Background(events, plan)
    at_bins = along_horizons(events, plan, np.concatenate(runs), overhang=1)
    maps = []
    for bins in runs:
        first, end = np.searchsorted(at_bins.cmp, [bins[0], bins[-1] + 1])
        maps.append(OperatorMap(at_bins.take(slice(first, end)), background, plan, bins))
    return maps


def _stack(survey: Survey, operators: OperatorMap, max_dips: int, edges: np.ndarray) -> Arrays:
    def within_fresnel_zone(patches: Patches, v0: np.ndarray) -> Patches:
        """No wider than the user's aperture, beyond which the operator was never tried."""
        zone = fresnel_half_width(patches.operator, v0, operators.plan.period)
        return patches._replace(midpoint_aperture=np.minimum(patches.midpoint_aperture, zone))

    stacker = Stacker(survey, operators)
    sums = stacker.sums()
    wavelets = _wavelets(stacker, operators.event_patches, mean(sums.events), max_dips)
    zone_sums = stacker.sums(within_fresnel_zone)
    zone_patches = within_fresnel_zone(operators.event_patches, stacker.v0[operators.event_traces])
    zone_wavelets = _wavelets(stacker, zone_patches, mean(zone_sums.events), max_dips)

    def section(of_events: np.ndarray, background_sums: np.ndarray) -> np.ndarray:
        return operators.paste_events(of_events) + operators.paste_background(mean(background_sums))

    attributes = _attribute_sections(operators, max_dips)
    arrays = {
        "stack": section(wavelets, sums.background),
        "fresnel_stack": section(zone_wavelets, zone_sums.background),
        "cmp_stack": stacker.cmp_stack(),
        **stacker.coherence_and_fold(sums),
        **attributes,
        # A narrow aperture lets a crossing event through, which has been separated and stacked already.
        **(sharpening.details(stacker, sums) if max_dips == 1 else {}),
        **reliability.evidence(stacker, edges, attributes),
        **_event_figures(operators, sums.events, wavelets),
    }
    return {
        name: values.astype(np.float32) if values.ndim == 2 else values for name, values in arrays.items()
    }


def _wavelets(stacker: Stacker, patches: Patches, stacked: np.ndarray, max_dips: int) -> np.ndarray:
    """What each event adds to the stack: its share of a sample, or with several dips its own part."""
    operators, summation = stacker.operators, stacker.summation
    if max_dips == 1:
        return operators.shares * stacked
    wavelets = np.zeros(stacked.shape)
    for trace, (point, v0) in enumerate(zip(stacker.points, stacker.v0, strict=True)):
        mine = operators.event_traces == trace
        (near,) = summation.within(point[None], patches.midpoint_aperture[mine].max(initial=0))
        geometry = summation.geometry[near] - point
        wavelets[mine] = crossing.separate(
            patches.take(mine),
            stacked[mine],
            operators.ownership[mine],
            geometry,
            v0,
            operators.plan.interval,
        )
    return wavelets


def _attribute_sections(operators: OperatorMap, max_dips: int) -> Arrays:
    v0 = operators.plan.at(operators.bins).v0[:, None]
    strongest, *weaker = operators.by_sample(max_dips)
    sections = strongest.attributes(v0)
    sections["v_nmo"] = nmo_velocity(strongest, v0)
    sections["fresnel"] = fresnel_half_width(strongest, v0, operators.plan.period)
    for rank, operator in enumerate(weaker, start=2):
        sections |= {f"{name}_{rank}": value for name, value in operator.attributes(v0).items()}
    return sections


def _event_figures(operators: OperatorMap, sums: np.ndarray, wavelets: np.ndarray) -> Arrays:
    """Coherence, fold and amplitude are measured anew, on all the traces as they are."""
    events = operators.events
    window = np.abs(operators.lag) < EVENT_WINDOW
    fold = np.mean(sums[:, WEIGHT] ** 2 / (sums[:, SQUARES] + 1e-30), axis=1, where=window)
    coherent = np.sum(sums[:, VALUE].astype(float) ** 2, axis=1, where=window)
    energy = np.sum(sums[:, ENERGY], axis=1, where=window)
    figures: dict[str, Any] = {
        "cmp": events.cmp,
        "time": events.t0,
        **events.operator.attributes(operators.plan.at(events.cmp).v0),
        "coherence": np.minimum(coherent / (energy.astype(float) * fold + 1e-60), 1),
        "fold": fold,
        "amplitude": np.abs(analytic(wavelets)).max(axis=1, initial=0),
        "dip": events.dip,
        "horizon": events.horizon,
        "presence": events.presence,
        "start": operators.event_patches.start,
        "wavelet": wavelets,
    }
    return {f"event_{name}": value for name, value in figures.items()}
