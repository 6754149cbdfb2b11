"""The statics iterations in one call: what the rules do round by round and tile by tile."""

from crs.config.stack import StackConfig
from crs.config.statics import StaticsConfig
from crs.core.survey import Survey
from crs.search.plan import SearchPlan
from crs.search.rounds import statics_rounds
from crs.stack.in_memory import find_events
from crs.statics.correlation import correlate
from crs.statics.iteration import advance, begin
from crs.statics.state import StaticsState


def find_statics(survey: Survey, plan: SearchPlan, stack: StackConfig, config: StaticsConfig) -> StaticsState:
    """The residual statics after the last iteration, with the history of all."""
    rounds = statics_rounds(config)
    state = begin(survey, plan, stack) if rounds else StaticsState.untouched(survey)
    events = None
    for search_round in rounds:
        correlations = []
        if band := state.band_to_work_in:
            corrected = survey.with_statics(state.statics)
            events = find_events(corrected, plan, stack, band, search_round, events)
            correlations = correlate(corrected, plan, events, config, band)
        state = advance(survey, plan, state, correlations, stack, config)
    return state
