"""The operators of a line's horizons at any bins, from those at the locations."""

from dataclasses import replace

import numpy as np

from crs.compute.ranges import joined_ranges
from crs.core.events import EventTable
from crs.core.operators import Operator
from crs.search.plan import SearchPlan


def along_horizons(events: EventTable, plan: SearchPlan, bins: np.ndarray, overhang: float) -> EventTable:
    """Each horizon's event at those of the sorted `bins` that it spans, or passes by `overhang` locations.

    Between two events, both operators are carried to the bin and blended, and the other fields are the
    nearer event's. `presence` falls from 1 to 0 over the overhang. The result is sorted by bin.
    """
    events = events.sorted_by_horizon()
    cmp = events.cmp
    beyond = overhang * (plan.locations[-1] - plan.locations[0]) / max(len(plan.locations) - 1, 1)  # bins
    is_first = np.diff(events.horizon, prepend=-1) != 0
    is_last = np.diff(events.horizon, append=-1) != 0

    # Each event serves the bins from its own up to the next one's.
    start = np.searchsorted(bins, np.where(is_first, cmp - beyond, cmp))
    end = np.searchsorted(bins, np.where(is_last, cmp + beyond, np.roll(cmp, -1) - 1), "right")
    left, served = joined_ranges(start, end)
    target = bins[served]
    between = ~is_last[left] & (target > cmp[left])
    right = left + between
    share = (target - cmp[left]) / np.maximum(cmp[right] - cmp[left], 1) * between
    from_left = np.stack(plan.carry(events.operator.take(left), cmp[left], target))
    from_right = np.stack(plan.carry(events.operator.take(right), cmp[right], target))
    past_the_end = np.abs(target - cmp[left]) * ~between
    result = replace(
        events.take(np.where(share > 0.5, right, left)),
        cmp=target,
        operator=Operator(*(from_left + share * (from_right - from_left))),
        presence=1 - past_the_end / max(beyond, 1),
    )
    return result.take(plan.holds(result.t0)).sorted_by_bin()
