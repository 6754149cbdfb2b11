"""The 3-D zero-offset CRS stack (Chira-Oliva, Cruz, Hubral and Tygel, 2003).

An aperture is many bins wide, and holds thousands of traces. So the traces are summed only at the
locations, and `crs.stack.volume_interpolation` carries the sums along their operators to the bins between.
"""

from collections.abc import Callable

import numpy as np

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.config.stack import StackConfig
from crs.core.aperture import STACK_PLATEAU
from crs.core.events import EventTable
from crs.core.survey import Survey
from crs.core.volumes import Block, blocks_of
from crs.horizons import volume
from crs.horizons.background import Background
from crs.search.on_datum import as_zero_offset
from crs.search.plan import SearchPlan
from crs.stack.locations import SummedLocations, SummedStack
from crs.stack.offset_classes import class_edges, measure_classes
from crs.stack.operator_map import OperatorMap
from crs.stack.stacker import PatchSums, Stacked, Stacker, event_figures
from crs.stack.summation import Patches
from crs.stack.volume_attributes import fresnel_zone

ByBin = Callable[[np.ndarray], np.ndarray]  # gives the (bin, time) rows of a volume for some sorted bins

BINS_ON_SIDE = 12  # of a square of the CMP stack, whose every bin is weighed against its every trace
HALF_WEIGHT = np.sqrt((1 + STACK_PLATEAU) / 2)  # the radius at which the aperture's taper is half-way down


def cmp_stack(survey: Survey, plan: SearchPlan, events: EventTable, tile: Tile = WHOLE) -> np.ndarray:
    """(bin, time) of the tile's strip of crosslines: each bin's own traces, along the strongest operators."""
    events = events.sorted_by_bin()
    background = Background(events, plan)
    strips = tile.of(-(-plan.shape[0] // BINS_ON_SIDE))
    crosslines = range(plan.shape[0])[BINS_ON_SIDE * strips.start : BINS_ON_SIDE * strips.stop]
    first, end = plan.bins_across * crosslines.start, plan.bins_across * crosslines.stop
    stack = np.zeros((end - first, len(plan.time)), np.float32)

    def one_square(square: Block) -> None:
        bins = square.bins(plan.bins_across)
        operators = OperatorMap(volume.between_locations(events, plan, bins, 1), background, plan, bins)
        stack[bins - first] = Stacker(survey, operators, own_bins=True).cmp_stack()

    mine = [square for square in blocks_of(plan.shape, BINS_ON_SIDE) if square.along.start in crosslines]
    thread_map(one_square, mine, "stacking")
    return stack


def stack_tile(
    survey: Survey,
    plan: SearchPlan,
    config: StackConfig,
    events: EventTable,
    diffractions: EventTable | None,
    cmp_stack: ByBin,
    tile: Tile = WHOLE,
) -> SummedLocations:
    """Stack a volume's traces along the events' operators, and along the background's between events.

    Unlike a line's `stack`, a volume's sums only the projected Fresnel zone, as in the paper.

    Args:
        survey: The traces, with their residual statics.
        plan: Datum, apertures and locations.
        config: The `stack` section, which says which stacks are wanted.
        events: Optimised events at the locations of the whole survey.
        diffractions: What the five-parameter search found there, if its stack is wanted.
        cmp_stack: The CMP stack of the whole survey.
        tile: The share of the locations to stack.

    Returns:
        The tile's stacks, with `coherence`, `fold`, `live` and the sections of `measure_classes`.
    """
    events = events.sorted_by_bin()
    background = Background(events, plan)
    edges = class_edges(survey)
    if diffractions is not None:
        diffractions = volume.smooth(diffractions, plan, config, plan.period)

    def within_fresnel_zone(patches: Patches, v0: np.ndarray) -> Patches:
        """The taper is half-way down on the zone's rim, or ends at the user's aperture if that is nearer."""
        widths, axes = fresnel_zone(patches.operator, v0, plan.period)
        widths = np.minimum(widths / HALF_WEIGHT, patches.midpoint_aperture[:, None])
        form = (axes / widths[:, None] ** 2) @ axes.mT
        ellipse = np.stack([form[:, 0, 0], form[:, 0, 1], form[:, 1, 1]], axis=1)
        return patches._replace(midpoint_aperture=widths.max(axis=1), ellipse=ellipse)

    def one_group(path: np.ndarray) -> SummedLocations:
        locations = np.sort(path)

        def stacker_of(traces: Survey, table: EventTable) -> Stacker:
            _, rows = table.rows_at(locations)
            return Stacker(traces, OperatorMap(table.take(rows), background, plan, locations))

        stacker = stacker_of(survey, events)
        operators = stacker.operators
        by_class = stacker.sums_by_class(edges, within_fresnel_zone)
        full = stacker.section(config.max_dips, within_fresnel_zone, PatchSums.total(by_class))
        measures = stacker.coherence_and_fold(full.sums) | measure_classes(operators, by_class, edges)
        measures = {name: values.astype(np.float32) for name, values in measures.items()}
        zero_offset = _as_traces(survey, plan, locations, cmp_stack)
        measures["live"] = _live(zero_offset, plan, locations)

        stacks = {"stack": _in_parts(operators, full)}
        if "zero_offset_stack" in config.volumes:
            stacked = stacker_of(zero_offset, events).section(config.max_dips)
            stacks["zero_offset_stack"] = _in_parts(operators, stacked)
        if diffractions is not None:
            stacker = stacker_of(survey, diffractions)
            stacked = stacker.section(config.max_dips, _as_diffraction)
            stacks["diffraction_stack"] = _in_parts(stacker.operators, stacked)
        return SummedLocations(locations, stacks, measures, event_figures(operators, full))

    return SummedLocations.join(thread_map(one_group, tile.share(plan.groups()), "stacking"))


def _as_diffraction(patches: Patches, _: np.ndarray) -> Patches:
    """Set A = B (equation 16), for the background between the diffractions."""
    a_xx, a_xy, a_yy = patches.operator.nip_matrix
    return patches._replace(operator=patches.operator._replace(a_xx=a_xx, a_xy=a_xy, a_yy=a_yy))


def _in_parts(operators: OperatorMap, stacked: Stacked) -> SummedStack:
    events = operators.events
    return SummedStack(
        rest=(stacked.stack - operators.paste_events(stacked.wavelets)).astype(np.float32),
        wavelet=stacked.wavelets.astype(np.float32),
        start=operators.event_patches.start,
        cmp=events.cmp,
        operator=np.stack(events.operator, axis=1),
        significance=events.significance,
        power=events.power,
    )


def _as_traces(survey: Survey, plan: SearchPlan, locations: np.ndarray, cmp_stack: ByBin) -> Survey:
    """The CMP stack around some locations, as zero-offset traces on the datum (equation 9)."""
    grid = survey.grid
    halo = [int(plan.midpoint_aperture.max() / size) + 1 for size in (grid.size_x, grid.size_y)]
    block = Block(*(range(at.min(), at.max() + 1) for at in np.divmod(locations, plan.bins_across)))
    bins = block.widened(halo, plan.shape).bins(plan.bins_across)
    return as_zero_offset(cmp_stack(bins), bins, survey, plan)


def _live(stacked: Survey, plan: SearchPlan, locations: np.ndarray) -> np.ndarray:
    """(location, time): whether a bin that is nearer than the next location has a live trace."""
    near = (stacked.rows_around(location, plan.location_spacing / 2) for location in locations[:, None])
    return np.stack([stacked.data[rows].any(axis=0) for rows in near])
