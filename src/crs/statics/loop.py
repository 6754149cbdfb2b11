"""The whole time processing in memory: what the rules do tile by tile, in one call."""

import pandas as pd
import xarray as xr

from crs.config.stack import StackConfig
from crs.config.statics import StaticsConfig
from crs.core.survey import Survey
from crs.horizons.smoothing import smooth
from crs.search.balancing import Band
from crs.search.initial import search
from crs.search.optimisation import Events, optimise
from crs.search.plan import SearchPlan
from crs.stack import volume as volume_stack
from crs.stack import volume_result
from crs.stack.line import stack_tile
from crs.stack.result import assemble
from crs.statics.correlate import correlate
from crs.statics.iterate import advance, begin
from crs.statics.state import State


def find_events(survey: Survey, plan: SearchPlan, config: StackConfig, band: Band = "full") -> Events:
    initial = pd.concat(search(survey, plan, config, band))
    smoothed = smooth(initial, plan, config, band)
    return Events.join(optimise(survey, plan, smoothed, config, band))


def find_statics(survey: Survey, plan: SearchPlan, stack: StackConfig, config: StaticsConfig) -> State:
    state = begin(survey, plan, stack) if config.iterations else State.untouched(survey)
    events = None
    for _ in range(config.iterations):
        parts, corrected = [], survey.with_statics(state.statics)
        if not state.converged:
            if events is None or config.mode == "search":
                events = find_events(corrected, plan, stack, state.band)
            else:
                hold = config.mode == "restack"
                events = Events.join(optimise(corrected, plan, events.table, stack, state.band, hold=hold))
            parts = correlate(corrected, plan, events, config, state.band)
        state = advance(survey, plan, state, parts, stack, config)
    return state


def stack_section(survey: Survey, plan: SearchPlan, config: StackConfig) -> xr.Dataset:
    """The dataset of `stack.nc`, with the statics that the survey carries."""
    events = find_events(survey, plan, config).table
    return assemble([stack_tile(survey, plan, events, config.max_dips)], plan, survey.grid)


def stack_volume(survey: Survey, plan: SearchPlan, config: StackConfig) -> xr.Dataset:
    """The dataset of `stack3d.nc`."""
    events = find_events(survey, plan, config).table
    return volume_result.assemble([volume_stack.stack_tile(survey, plan, events)], survey, plan, events)
