"""Search, smoothing, optimisation and stack in one call: what the rules do tile by tile."""

import xarray as xr

from crs.config.stack import StackConfig
from crs.core.events import EventTable
from crs.core.survey import Survey
from crs.horizons.smoothing import smooth
from crs.search.balancing import Band
from crs.search.initial import search
from crs.search.optimisation import optimise
from crs.search.plan import SearchPlan
from crs.search.rounds import FINAL, Round
from crs.stack import line, nmo, result, volume, volume_result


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
    """The dataset of `stack3d.nc`."""
    events = find_events(survey, plan, config)
    return volume_result.assemble([volume.stack_tile(survey, plan, events)], survey, plan, events)
