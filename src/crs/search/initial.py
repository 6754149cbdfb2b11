"""The initial search, by the method that the config names (Heilmann, 2007, section 4.4)."""

from dataclasses import replace

import numpy as np

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.config.stack import StackConfig
from crs.core.events import NOISE_LEVEL, EventTable
from crs.core.survey import Survey
from crs.search import annealing, global_search, pragmatic
from crs.search.balancing import Band
from crs.search.extraction import Criteria
from crs.search.group import LocationGroup
from crs.search.plan import SearchPlan
from crs.search.pragmatic import CmpStack

# An aperture is thinned at random to this many traces. An event of semblance 0.015 still reaches the
# default significance, and its windows stay in the processor's cache.
SEARCH_TRACES = 1024
DIFFRACTION_EFFORT = 0.5  # a random diffraction has three numbers to hit, where any other event has four
GAUSS_NEWTON_STEPS = 2  # enough to pass an event on to the next location; the optimisation does the rest


def search(
    survey: Survey,
    plan: SearchPlan,
    config: StackConfig,
    band: Band = "full",
    tile: Tile = WHOLE,
    cmp_stack: CmpStack | None = None,
    last_step: int = annealing.STEPS,
) -> EventTable:
    """Find the events at the plan's locations, with first estimates of their operators.

    Args:
        survey: The traces, with the statics known so far.
        plan: Datum, apertures, search ranges and locations.
        config: The `stack` section.
        band: The band of the balanced traces to search in.
        tile: The share of the locations to search.
        cmp_stack: The whole line's automatic CMP stack. The pragmatic search makes it if it is not given.
        last_step: Where the annealing search stops, for its intermediate sections.

    Returns:
        Every event above the level of noise, not yet linked and without wavelets.
    """
    if config.search == "pragmatic" and cmp_stack is None:
        cmp_stack = CmpStack.join(pragmatic.automatic_cmp_stack(survey, plan, band))

    def one_group(locations: np.ndarray) -> EventTable:
        return search_group(survey, plan, locations, config, band, cmp_stack, last_step)

    found = thread_map(one_group, tile.share(plan.groups()), "searching")
    return EventTable.join(found, plan.operator_type)


def search_group(
    survey: Survey,
    plan: SearchPlan,
    locations: np.ndarray,
    config: StackConfig,
    band: Band,
    cmp_stack: CmpStack | None = None,
    last_step: int = annealing.STEPS,
) -> EventTable:
    effort = float(config.effort)
    capacity = round(SEARCH_TRACES * np.sqrt(effort))
    group = LocationGroup.around(survey, plan, locations, band, capacity, global_search.trial_aperture(plan))
    least_significance = NOISE_LEVEL * config.min_significance
    criteria = Criteria(least_significance, config.max_dips, steps=GAUSS_NEWTON_STEPS, min_coherence=0.0)
    if config.search == "global":
        found = global_search.search(group, criteria, effort)
    elif config.search == "annealing":
        found = annealing.search(group, criteria, effort, last_step)
    else:
        assert cmp_stack is not None
        joint = config.after_cmp == "joint"
        found = pragmatic.search(survey, group, band, cmp_stack, joint, criteria, effort)
    return group.event_table(found)


def search_diffractions(
    survey: Survey, plan: SearchPlan, config: StackConfig, tile: Tile = WHOLE
) -> EventTable:
    """As `search`, for a volume's five-parameter operator (Chira-Oliva et al., 2003, equation 16)."""
    fewer_trials = config.model_copy(update={"effort": DIFFRACTION_EFFORT * config.effort})
    return search(survey, replace(plan, diffractions=True), fewer_trials, tile=tile)
