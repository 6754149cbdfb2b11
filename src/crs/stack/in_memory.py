"""Search, smoothing, optimisation and stack in one call: what the rules do tile by tile."""

import numpy as np
import xarray as xr

from crs.config.stack import StackConfig
from crs.core.events import EventTable
from crs.core.sections import Arrays
from crs.core.survey import Survey
from crs.horizons.smoothing import smooth
from crs.search.balancing import Band
from crs.search.initial import search, search_diffractions
from crs.search.optimisation import optimise
from crs.search.plan import SearchPlan
from crs.search.rounds import FINAL, Round
from crs.stack import line, nmo, result, volume, volume_result
from crs.stack.locations import LocationStacks, gathered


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


def stack_section(survey: Survey, plan: SearchPlan, config: StackConfig) -> xr.Dataset:
    """The dataset of `stack.nc`, with the statics that the survey carries."""
    events = find_events(survey, plan, config)
    arrays = line.stack_tile(survey, plan, events, config.max_dips)
    arrays["nmo_stack"] = nmo.nmo_stack(survey, plan, nmo.analyse_velocities(survey, plan))
    return result.assemble_crs([arrays], plan, survey.grid)


def stack_volume(survey: Survey, plan: SearchPlan, config: StackConfig) -> xr.Dataset:
    """The dataset of `stack3d.nc`, with the statics that the survey carries."""
    stacks, cmp_stack = stack_locations(survey, plan, config)
    return volume_result.cubes(
        LocationStacks.of(stacks, plan), cmp_stack.__getitem__, survey.grid, config
    ).in_memory()


def stack_locations(survey: Survey, plan: SearchPlan, config: StackConfig) -> tuple[Arrays, np.ndarray]:
    """A volume's stacks at its locations, and its CMP stack by (bin, time)."""
    events = find_events(survey, plan, config)
    diffractions = (
        search_diffractions(survey, plan, config) if "diffraction_stack" in config.volumes else None
    )
    cmp_stack = volume.cmp_stack(survey, plan, events)
    arrays = volume.stack_tile(survey, plan, config, events, diffractions, cmp_stack.__getitem__)
    return gathered([arrays], plan, survey.grid), cmp_stack
