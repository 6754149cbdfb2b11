"""A quick search at a few places, which tells the earth's rough velocity and which band holds events."""

import numpy as np

from crs.compute.parallel import thread_map
from crs.config.stack import StackConfig
from crs.core.events import EventTable
from crs.core.survey import Survey
from crs.search.balancing import Band
from crs.search.initial import search_group
from crs.search.plan import SearchPlan

# The cost is that of 18 locations, however long the line. Three neighbours can pass operators on.
PLACES, LOCATIONS_AT_PLACE = 6, 3
# The trend runs through two points. It goes on for half their distance beyond each and then stays, and
# it falls by no more than this share of the earlier velocity.
BEYOND, LARGEST_FALL = 0.5, 0.3


def reconnoitre(survey: Survey, plan: SearchPlan, config: StackConfig, band: Band) -> EventTable:
    """The significant events of a few short runs of locations, spaced evenly among the traces."""
    grid = plan.location_grid
    quantiles = np.quantile(survey.traces["cmp"], (np.arange(PLACES) + 1) / (PLACES + 1))
    centres = np.searchsorted(grid[:, 0], quantiles)
    starts = np.unique(np.maximum(centres - LOCATIONS_AT_PLACE // 2, 0))
    groups = []
    for number, start in enumerate(starts):
        quarter = 1 + number % 3  # in a volume, the places take turns across the survey
        groups.append(grid[start : start + LOCATIONS_AT_PLACE, grid.shape[1] * quarter // 4])
    quick = config.model_copy(update={"search": "global", "max_dips": 1, "effort": 1.0})
    found = thread_map(lambda locations: search_group(survey, plan, locations, quick, band), groups)
    events = EventTable.join(found, plan.operator_type)
    return plan.diverging(events.take(events.significance > config.min_significance))


def event_velocities(events: EventTable, plan: SearchPlan) -> np.ndarray:
    """The events' zero-dip NMO velocities, in m/s."""
    return plan.at(events.cmp).v0 / np.sqrt(events.operator.mean_shape().nip)


def velocity_trend(events: EventTable, plan: SearchPlan) -> np.ndarray:
    """Zero-dip NMO velocity in m/s at the plan's times, which never falls with time.

    It is the line through the medians of the earlier and of the later half of the events.
    """
    velocity = event_velocities(events, plan)
    earlier, later = np.split(np.argsort(events.t0), [len(events) // 2])
    t_early, v_early = np.median(events.t0[earlier]), np.median(velocity[earlier])
    t_late, v_late = np.median(events.t0[later]), np.median(velocity[later])
    if v_late <= v_early or t_late - t_early < plan.period:
        return np.full(len(plan.time), np.median(velocity))
    rise = v_late - v_early
    share = np.clip((plan.time - t_early) / (t_late - t_early), -BEYOND, 1 + BEYOND)
    return v_early + rise * np.maximum(share, -LARGEST_FALL * v_early / rise)
