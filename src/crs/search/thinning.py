"""Which traces a search takes where an aperture holds more than it needs.

The traces stand in one random order, and an aperture is thinned fairly by taking its first ones. A volume's
late apertures are so full that most traces could never be reached, and those are not even read.
"""

from typing import NamedTuple

import numpy as np

from crs.core.survey import Survey
from crs.search.extraction import SUBTRACTION_REACH
from crs.search.plan import SearchPlan

TIMES = 16  # at which the apertures' traces are counted
SPARE = 1.3  # times the traces that are needed on average, since the fold varies within a group
ROUNDING_UP = 1.04  # for the scatter of a random count of a thousand


class Thinning(NamedTuple):
    order: np.ndarray  # of the traces
    capacity: int  # this and `subtracted` are as in `Supergather`
    subtracted: int

    @classmethod
    def none(cls, count: int) -> "Thinning":
        return cls(np.arange(count), count, count)


def pool_radius(plan: SearchPlan) -> float:
    """Metres from a location to the farthest midpoint that a search there may read or change."""
    return SUBTRACTION_REACH * plan.midpoint_aperture.max()


def thinned(
    survey: Survey, plan: SearchPlan, locations: np.ndarray, capacity: int, narrowest: float
) -> tuple[Survey, Thinning]:
    """The traces that some neighbouring locations need, if each aperture is thinned to `capacity`.

    `narrowest` is the least share of the midpoint aperture that a search fills with so many.
    """
    random = np.random.default_rng(locations[0])
    axes = len(survey.grid.axes)
    in_whole_aperture = capacity / narrowest**axes
    # The wider aperture of a subtraction grows in midpoint and in offset, along each axis.
    subtracted = round(ROUNDING_UP * in_whole_aperture * SUBTRACTION_REACH ** (2 * axes))
    if not plan.is_volume:
        near = survey.around(locations, pool_radius(plan))
        return near, Thinning(random.permutation(len(near.traces)), capacity, subtracted)
    rows = survey.rows_around(locations, pool_radius(plan))
    rank = random.random(len(rows), np.float32)
    reached = rank < _reach(survey, rows, plan, locations, SPARE * in_whole_aperture)
    order = np.argsort(rank[reached], kind="stable")
    return survey.select(rows[reached]), Thinning(order, capacity, subtracted)


def _reach(
    survey: Survey, rows: np.ndarray, plan: SearchPlan, locations: np.ndarray, wanted: float
) -> np.ndarray:
    """By trace: the largest share of the random order that is taken by any aperture which holds it."""
    x, y, half_offset = (survey.column(name, rows) for name in ("x", "y", "half_offset"))
    at_x, at_y = (plan.datum[name].to_numpy()[locations] for name in ("x", "y"))
    from_centre = ((x - at_x.mean()) ** 2 + (y - at_y.mean()) ** 2).astype(np.float32)
    outside_x, outside_y = x - x.clip(at_x.min(), at_x.max()), y - y.clip(at_y.min(), at_y.max())
    from_group = (outside_x**2 + outside_y**2).astype(np.float32)
    offset = (4 * half_offset**2).astype(np.float32)

    reach = np.zeros(len(rows), np.float32)
    share_before = 1.0
    for t0 in np.linspace(plan.time[0], plan.time[-1], TIMES):
        per_midpoint, per_offset = (float(aperture) ** -2 for aperture in plan.apertures(t0))
        count = int(np.count_nonzero(per_midpoint * from_centre + per_offset * offset < 1))
        share = wanted / max(count, 1)
        held = per_midpoint * from_group + per_offset * offset < SUBTRACTION_REACH**2
        np.maximum(reach, max(share, share_before), out=reach, where=held)  # for the times between the two
        share_before = share
    return reach
