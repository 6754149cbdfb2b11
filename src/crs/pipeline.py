"""The stages in order, for every caller that works in memory.

A step that joins several stages, or a stage and its quality control, is one function here. The workflow's
scripts call those same functions, tile by tile.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.compute.parallel import WHOLE, Tile
from crs.compute.shelf import Shelf
from crs.config import Config, Processing
from crs.config.migration import MigrationConfig
from crs.config.multiples import MultiplesConfig
from crs.config.near_surface import NearSurfaceConfig
from crs.config.picks import PicksConfig
from crs.config.preprocess import PreprocessConfig
from crs.config.redatum import RedatumConfig
from crs.config.stack import StackConfig
from crs.config.statics import StaticsConfig
from crs.config.velocity import VelocityConfig
from crs.core.events import EventTable
from crs.core.messages import held_messages
from crs.core.rays.ground import ground_of, ground_of_model
from crs.core.rays.model import from_section
from crs.core.rays.volume import VolumeGround, VolumeModel
from crs.core.sections import Arrays, listed_events
from crs.core.survey import Grid, Survey, absolute_offset
from crs.core.volumes import StreamedVolume
from crs.datum import redatuming
from crs.datum.floating import floating_datum
from crs.datum.layer import DatumLayer
from crs.datum.shifting import depth_to_time
from crs.geometry.cdps import CdpNumbers
from crs.horizons.smoothing import smooth
from crs.io.tables import wells as well_tables
from crs.io.tables.edits import read_break_edits, read_pick_edits
from crs.io.tables.first_breaks import read_first_breaks
from crs.io.tables.guide import read_guide
from crs.io.tables.models import read_picks, read_velocity
from crs.io.tables.near_surface_velocity import given_velocity
from crs.io.traces.ingest import Index, flow_for, ingest
from crs.migration import images, in_time
from crs.migration.prestack_time import prestack_time
from crs.multiples.attenuation import Attenuation, Blocks, gathered
from crs.multiples.events import slow_share, sorted_events, without_slow_waves
from crs.near_surface import analysis
from crs.near_surface.section import refractor_velocity
from crs.preprocess import execution
from crs.preprocess.corrections import Corrections, corrected
from crs.preprocess.flow import Flow, NearSurfaceVelocity
from crs.products import nmo, sharpening
from crs.qc import masks, reliability, remedies
from crs.qc.depth_errors import with_errors
from crs.qc.given_model import OwnModel, compared
from crs.qc.misties import misties
from crs.qc.split_half import half_of
from crs.search.balancing import Band
from crs.search.initial import search, search_diffractions
from crs.search.optimisation import optimise
from crs.search.plan import SearchPlan
from crs.search.planning import make_plan
from crs.search.rounds import FINAL, Round, statics_rounds
from crs.stack import line, result, volume
from crs.stack.locations import LocationStacks, SummedLocations
from crs.stack.volume_result import volume_of
from crs.statics.correlation import correlate
from crs.statics.iteration import advance, begin
from crs.statics.state import StaticsState
from crs.velocity import wells
from crs.velocity.picking.picks import Picks, complete, pick, pick_volume
from crs.velocity.section import estimate_section, velocity_section
from crs.velocity.tomography.line import Estimate, points_in, reflection_points, tomography
from crs.velocity.tomography.shallow import NO_REFRACTIONS, first_breaks_of
from crs.velocity.tomography.volume import tomography as volume_tomography
from crs.velocity.updates.gathers import Analysis, analyse
from crs.velocity.updates.update import FinalModel, choose_model, update

# From the field files to preprocessed traces


class Calibrated(NamedTuple):
    flow: Flow
    frequency: float  # dominant after preprocessing, in Hz
    v0: NearSurfaceVelocity


def index_of(config: Config) -> Index:
    return ingest(config.input, config.geometry, config.preprocess.pilot_channel())


def first_breaks(raw: Flow, config: NearSurfaceConfig) -> tuple[pd.DataFrame, analysis.FirstWavelet]:
    """Pick the first breaks, or read the user's, and apply the user's corrections."""
    edits = read_break_edits(config.edits, raw.time[-1]) if config.edits else None
    return analysis.first_breaks(
        raw, config, read_first_breaks(config.picks, raw.time[-1], raw.geometry), edits
    )


def solve_near_surface(index: Index, config: Processing) -> tuple[pd.DataFrame, analysis.NearSurface]:
    """The table of first breaks, and the near-surface model with its corrections."""
    raw = flow_for(*index, config.preprocess.before_first_breaks())
    table, wavelet = first_breaks(raw, config.near_surface)
    return table, analysis.near_surface(raw, table, wavelet, config.near_surface)


def near_surface_velocity(setting: Any, model: xr.Dataset | None) -> NearSurfaceVelocity:
    """The config's `near_surface_velocity`, or else that of the near-surface model."""
    if setting is None and model is not None:
        return partial(refractor_velocity, model)
    return partial(given_velocity, setting)


def calibrate(
    index: Index,
    config: PreprocessConfig,
    v0: NearSurfaceVelocity,
    corrections: Corrections | None,
    wanted: NearSurfaceConfig,
) -> tuple[Flow, float]:
    """The processing flow with the `wanted` corrections from the first breaks, and its dominant frequency."""
    flow = flow_for(*index, config, v0 if config.needs_near_surface_velocity() else None)
    return execution.calibrate(corrected(flow, corrections, wanted))


def calibrated(config: Config, for_stack: bool = True) -> Calibrated:
    """All steps before the traces are processed. Only a stack needs `v0` from the first breaks."""
    index = index_of(config)
    model, corrections = None, None
    if config.near_surface.corrects() or (for_stack and config.needs_first_breaks()):
        _, (model, corrections) = solve_near_surface(index, config)
    v0 = near_surface_velocity(config.near_surface_velocity, model)
    return Calibrated(*calibrate(index, config.preprocess, v0, corrections, config.near_surface), v0)


def try_remedies(
    index: Index,
    config: Processing,
    model: xr.Dataset | None,
    corrections: Corrections | None,
    plan: SearchPlan,
) -> pd.DataFrame:
    """The table of `remedies.tried`, for the flow of a run with this near-surface `model`."""
    with held_messages():  # the preprocessing has said it all
        v0 = near_surface_velocity(config.near_surface_velocity, model)
        # The repairs take long, and change few traces.
        unrepaired = config.preprocess.model_copy(update={"repair": False})
        flow, frequency = calibrate(index, unrepaired, v0, corrections, config.near_surface)
        of_first_arrivals = None if model is None else model.attrs.get("frequency")
        return remedies.tried(flow, float(plan.datum["v0"].median()), frequency, of_first_arrivals)


def preprocess(flow: Flow, frequency: float) -> Survey:
    return execution.preprocess(flow, frequency, partial(np.empty, dtype=np.float32))


# The search, the residual statics and the stack


def plan_search(survey: Survey, datum: pd.DataFrame, config: StackConfig) -> SearchPlan:
    cdps = None if survey.is_volume else CdpNumbers.of(survey.traces, survey.grid)
    return make_plan(survey, datum, config, read_guide(config.velocity_guide, survey.time[-1], cdps))


def planned(survey: Survey, v0: NearSurfaceVelocity, config: Processing) -> SearchPlan:
    """Smooth the surface, and plan the search from that floating datum."""
    datum = floating_datum(survey, v0(survey.grid.places()), config.surface)
    return plan_search(survey, datum, config.stack)


def find_events(
    survey: Survey,
    plan: SearchPlan,
    config: StackConfig,
    band: Band = "full",
    search_round: Round = FINAL,
    previous: EventTable | None = None,
) -> EventTable:
    """The optimised events of one round. `previous` are those of the round before, if it starts from them."""
    config = search_round.settings(config)
    start = previous
    if search_round.searches:
        start = smooth(search(survey, plan, config, band), plan, config, band)
    assert start is not None
    return optimise(survey, plan, start, config, band, hold=search_round.holds_operators)


def find_statics(survey: Survey, plan: SearchPlan, stack: StackConfig, config: StaticsConfig) -> StaticsState:
    """The residual statics after the last iteration, with the history of all."""
    rounds = statics_rounds(config)
    state = begin(survey, plan, stack) if rounds else StaticsState.untouched(survey)
    events = None
    for search_round in rounds:
        correlations = []
        if band := state.band_to_work_in:
            shifted = survey.with_statics(state.statics)
            events = find_events(shifted, plan, stack, band, search_round, events)
            correlations = correlate(shifted, plan, events, config, band)
        state = advance(survey, plan, state, correlations, stack, config)
    return state


def without_multiples(
    survey: Survey,
    plan: SearchPlan,
    stack: StackConfig,
    config: MultiplesConfig,
    store: Callable[[tuple[int, int], Blocks], np.ndarray] = gathered,
    scratch: Path | None = None,
) -> tuple[Survey, pd.DataFrame]:
    """A line without its slow waves, and the events of each round. `store` keeps the new samples.

    Every round subtracts from the traces as they came, so what an earlier one took wrongly comes back.
    Their Radon transforms wait in a nameless file in the folder `scratch`, or in the system's.
    """
    crossing = stack.model_copy(update={"max_dips": max(stack.max_dips, 2)})  # to see behind a multiple
    cleaned, tables = survey, []
    with TemporaryFile(dir=scratch) as file:
        attenuation = Attenuation(survey, plan, Shelf(file))
        for number in range(1, config.rounds + 1):
            events = sorted_events(find_events(cleaned, plan, crossing), survey, plan, stack.min_significance)
            tables.append(events.assign(round=number))
            blocks = attenuation.blocks(events, slow_share(tables[0]))
            cleaned = replace(survey, data=store(survey.data.shape, blocks))
    return cleaned, pd.concat(tables) if tables else pd.DataFrame()


def primaries_of(
    events: EventTable, survey: Survey, plan: SearchPlan, config: StackConfig
) -> tuple[EventTable, pd.DataFrame]:
    """The events without the multiples and converted waves, and the table of how all were sorted."""
    table = sorted_events(events, survey, plan, config.min_significance)
    return without_slow_waves(events, table, plan), table


def events_to_stack(survey: Survey, plan: SearchPlan, config: StackConfig, reject: bool) -> EventTable:
    """The final round's events. `reject` is the key of the `multiples` section."""
    events = find_events(survey, plan, config)
    return primaries_of(events, survey, plan, config)[0] if reject else events


def sum_traces(
    survey: Survey,
    plan: SearchPlan,
    events: EventTable,
    velocities: nmo.VelocityAnalysis,
    max_dips: int,
    tile: Tile = WHOLE,
) -> Arrays:
    """A tile's part of all the stacks of a line."""
    sections = line.stack_tile(survey, plan, events, max_dips, sharpening.details, tile)
    if sections:  # a tile may have no bins
        sections["nmo_stack"] = nmo.nmo_stack(survey, plan, velocities, tile)
    return sections


def join_stack(tiles: list[Arrays], plan: SearchPlan, grid: Grid) -> xr.Dataset:
    """The dataset of `stack.nc`. Sharpening and the tests for reflections need the whole line."""
    sections = result.join_arrays(tiles)
    sections["sharp_stack"] = sharpening.sharpened(sections, plan, grid.size_x)
    section = result.assemble([sections], plan, grid)
    return masks.with_masked_stack(reliability.with_reliability(section, plan, grid))


def stack_section(survey: Survey, plan: SearchPlan, config: StackConfig, reject: bool = False) -> xr.Dataset:
    """Search and stack a line, with the statics that the survey carries."""
    events = events_to_stack(survey, plan, config, reject)
    sections = sum_traces(survey, plan, events, nmo.analyse_velocities(survey, plan), config.max_dips)
    return join_stack([sections], plan, survey.grid)


def join_locations(tiles: list[SummedLocations], plan: SearchPlan, grid: Grid) -> SummedLocations:
    return reliability.locations_with_reliability(SummedLocations.join(tiles), plan, grid)


def stack_locations(
    survey: Survey, plan: SearchPlan, config: StackConfig, reject: bool = False
) -> tuple[LocationStacks, volume.ByBin]:
    """Search a volume, and stack it at its locations. The second result is its CMP stack."""
    events = events_to_stack(survey, plan, config, reject)
    diffractions = search_diffractions(survey, plan, config) if config.stacks_diffractions else None
    cmp_stack = volume.cmp_stack(survey, plan, events).__getitem__
    summed = volume.stack_tile(survey, plan, config, events, diffractions, cmp_stack)
    return LocationStacks.of(join_locations([summed], plan, survey.grid), plan), cmp_stack


def fill_volume(
    stacks: LocationStacks, cmp_stack: volume.ByBin, grid: Grid, config: StackConfig
) -> StreamedVolume:
    """The contents of `stack3d.nc` or `redatumed3d.nc`."""
    return masks.volume_with_masked_stack(volume_of(stacks, cmp_stack, grid, config))


def stack_with_statics(
    survey: Survey,
    plan: SearchPlan,
    stack: StackConfig,
    config: StaticsConfig,
    multiples: MultiplesConfig | None = None,
) -> tuple[xr.Dataset, pd.DataFrame]:
    """The stack of a line or a volume, and the residual statics that were found for it."""
    statics = find_statics(survey, plan, stack, config).statics
    survey = survey.with_statics(statics)
    multiples = multiples or MultiplesConfig()
    if survey.is_volume:
        stacks = stack_locations(survey, plan, stack, multiples.reject)
        return fill_volume(*stacks, survey.grid, stack).in_memory(), statics
    survey, _ = without_multiples(survey, plan, stack, multiples)
    return stack_section(survey, plan, stack, multiples.reject), statics


def stack_half(
    survey: Survey, plan: SearchPlan, half: str, stack: StackConfig, statics: StaticsConfig
) -> xr.Dataset:
    """The stack of every second shot, with its own statics and search. Only the plan is shared."""
    section, _ = stack_with_statics(half_of(survey, half), plan, stack, statics)
    return section[["stack", "cmp_stack", "midpoint_aperture"]]


def redatum(section: xr.Dataset, config: RedatumConfig) -> xr.Dataset:
    """The dataset of `redatumed.nc`."""
    return masks.with_masked_stack(redatuming.redatum(section, config))


# The velocity model of a line


def tomography_picks(events: pd.DataFrame, stack: xr.Dataset, survey: Survey, config: PicksConfig) -> Picks:
    """Pick the stack's events, or check and complete the user's picks."""
    if config.path is None:
        return pick(events, stack, survey, config, _pick_edits(config, survey))
    ground = ground_of(stack, survey)
    picks = complete(read_picks(config.path, ground), ground)
    return Picks(picks, picks[:0].assign(reason=""))


def volume_picks(events: pd.DataFrame, plan: SearchPlan, survey: Survey, config: PicksConfig) -> Picks:
    return pick_volume(events, plan, survey, config, _pick_edits(config, survey))


def _pick_edits(config: PicksConfig, survey: Survey) -> pd.DataFrame | None:
    return read_pick_edits(config.edits, survey.time[-1]) if config.edits else None


def given_model(stack: xr.Dataset, survey: Survey, config: VelocityConfig) -> xr.Dataset:
    """The user's `velocity.model`, on the line's bins."""
    assert config.model is not None
    ground = ground_of(stack, survey, config.wavelet_delay)
    return velocity_section(read_velocity(config.model, ground, survey), ground, survey.grid)


def well_levels(
    survey: Survey, ground: Any, picks: pd.DataFrame | None, config: VelocityConfig
) -> pd.DataFrame:
    """The user's check shots and formation tops, as vertical times from the datum of a line or a volume."""
    reach = float(absolute_offset(survey.traces).max()) / 2  # as far as the stations lie outside the bins
    levels = [wells.NO_WELLS]
    if config.check_shots:
        table = well_tables.read_wells(config.check_shots, well_tables.ONE_WAY, survey.grid, reach)
        levels.append(wells.check_shot_levels(table, survey.stations, ground).assign(kind="check_shot"))
        well_tables.refuse_impossible_levels(config.check_shots, levels[-1], ground.v0)
    if config.tops:
        table = well_tables.read_wells(config.tops, well_tables.TWO_WAY, survey.grid, reach)
        levels.append(wells.top_levels(table, picks, ground).assign(kind="top"))
        well_tables.refuse_impossible_levels(config.tops, levels[-1], ground.v0)
    return pd.concat(levels, ignore_index=True)


def well_ties(
    velocity: xr.Dataset, picks: pd.DataFrame, survey: Survey, config: VelocityConfig
) -> pd.DataFrame:
    """The table of a line's `misties.csv`."""
    ground = ground_of_model(velocity)
    return misties(well_levels(survey, ground, picks, config), from_section(velocity), ground)


def first_model(
    picks: pd.DataFrame,
    stack: xr.Dataset,
    survey: Survey,
    near_surface: xr.Dataset | None,
    config: VelocityConfig,
) -> Estimate:
    """The tomography of the picks. A `near_surface` model brings its first breaks."""
    ground = ground_of(stack, survey, config.wavelet_delay)
    start = None if config.start is None else read_velocity(config.start, ground, survey)
    shallow = NO_REFRACTIONS if near_surface is None else first_breaks_of(near_surface)
    return tomography(picks, ground, config, start, shallow, well_levels(survey, ground, picks, config))


def check_given_model(
    given: xr.Dataset, picks: pd.DataFrame, stack: xr.Dataset, survey: Survey, near_surface: xr.Dataset | None
) -> pd.DataFrame:
    """The table of a line's `given_points.csv`. The `survey` carries its statics."""
    model, ground = from_section(given), ground_of_model(given)
    config = VelocityConfig(wavelet_delay=ground.wavelet_delay)
    with held_messages():  # they would be of a model that is not used
        own = first_model(picks, stack, survey, near_surface, config)
        own = update(own, residual_moveout(survey, own), config)
    in_own = compared(model, OwnModel(own.model, ground, reflection_points(own), own.deviations))
    return points_in(model, ground, picks).join(in_own[["deeper", "own_error"]])


def check_given_volume(given: VolumeModel, ground: VolumeGround, picks: pd.DataFrame) -> pd.DataFrame:
    """The table of a volume's `given_points.csv`, whose places are those of the picks' own model."""
    with held_messages():
        return compared(given, OwnModel(*volume_tomography(picks, ground, VelocityConfig())))


def residual_moveout(survey: Survey, estimate: Estimate, tile: Tile = WHOLE) -> Analysis | None:
    """Analyse a model's image gathers, unless it only repeats the model before."""
    return None if estimate.settled else analyse(survey, estimate, tile)


def final_model(
    steps: Iterable[tuple[Estimate, Analysis | None]], grid: Grid, statics: pd.DataFrame
) -> tuple[xr.Dataset, FinalModel]:
    """The dataset of `velocity.nc`, and how it was chosen among the tomography's model and its updates."""
    estimates, analyses = zip(*(step for step in steps if step[1] is not None), strict=True)
    final = choose_model(estimates, analyses)
    section = estimate_section(final.estimate, grid)
    return with_errors(section, final.estimate, final.alternatives, statics), final


def build_velocity(
    survey: Survey,
    stack: xr.Dataset,
    statics: pd.DataFrame,
    near_surface: xr.Dataset | None,
    config: Processing,
) -> xr.Dataset:
    """All steps from a line's stack to its `velocity.nc`."""
    if config.velocity.model is not None:
        return given_model(stack, survey, config.velocity)
    picks = tomography_picks(listed_events(stack), stack, survey, config.picks).kept
    estimate = first_model(picks, stack, survey, near_surface, config.velocity)
    survey = survey.with_statics(statics)
    steps = [(estimate, residual_moveout(survey, estimate))]
    for _ in range(config.velocity.updates):
        estimate = update(*steps[-1], config.velocity)
        steps.append((estimate, residual_moveout(survey, estimate)))
    section, _ = final_model(steps, survey.grid, statics)
    return section


# The images of a line


def time_migration(section: xr.Dataset, config: MigrationConfig) -> xr.Dataset:
    """The dataset of `time_migrated.nc`."""
    return masks.with_masked_image(in_time.time_migration(section, config, masks.mask_of(section)))


def prestack_time_migration(
    survey: Survey, field: xr.Dataset, datum: RedatumConfig, config: MigrationConfig, tile: Tile = WHOLE
) -> xr.Dataset:
    """A tile's part of `prestack_time.nc`. `field` is the result of `velocity.in_time.time_velocity`."""
    return prestack_time(survey, field, DatumLayer.above(field, datum), config, tile)


def depth_image_in_time(
    image: xr.Dataset, model: xr.Dataset, stack: xr.Dataset, datum: RedatumConfig
) -> xr.Dataset:
    """The dataset of `prestack_depth_in_time.nc`."""
    layer = DatumLayer.above(stack, datum)
    return depth_to_time(image, model, layer, layer.time(stack))


def poststack_migration(
    stack: xr.Dataset,
    velocity: xr.Dataset,
    config: MigrationConfig,
    events: pd.DataFrame | None,
    tile: Tile = WHOLE,
) -> xr.Dataset:
    """A tile's part of the image of a stack, and of the image of its masked copy if it has one."""
    return images.poststack(stack, velocity, config, events, tile, masks.mask_of(stack))


def join_images(poststack: list[xr.Dataset], prestack: list[xr.Dataset]) -> tuple[xr.Dataset, xr.Dataset]:
    """The datasets of `poststack.nc` and `prestack.nc`, from their tiles."""
    return masks.with_masked_image(images.join(poststack)), masks.with_masked_prestack(images.join(prestack))


def migrate(
    survey: Survey, stack: xr.Dataset, statics: pd.DataFrame, velocity: xr.Dataset, config: MigrationConfig
) -> tuple[xr.Dataset, xr.Dataset]:
    """Poststack and prestack depth migration of a whole line."""
    events = listed_events(stack) if config.fresnel else None
    traces = survey.with_statics(statics) if config.statics else survey
    poststack = poststack_migration(stack, velocity, config, events)
    return join_images([poststack], [images.prestack(traces, velocity, config, events)])
