"""Events at the locations of a 3-D survey: smoothing between neighbours, and interpolation to the bins."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.stack import StackConfig
from crs.core.events import EventTable
from crs.core.operators3d import Operator3d
from crs.search.plan import SearchPlan

# In periods: neighbours' events are one if they are within a lobe of each other at the output point, and
# their dips do not part them by much more at the aperture's rim.
SAME_TIME, SAME_DIP = 0.45, 0.6
# Eight parameters find better fits in noise than three. So an event needs these multiples of
# `stack.min_significance`: in the best of nine locations, or in their mean.
ALONE, TOGETHER = 2.0, 1.15
LEAST_SUPPORT = 0.2  # of the locations around: two of nine, so that no event rests on one search alone


class Merged(NamedTuple):
    """Events averaged over neighbouring locations. Their `significance` is that of the best member."""

    events: EventTable
    members: np.ndarray
    mean_significance: np.ndarray


def smooth(events: EventTable, plan: SearchPlan, config: StackConfig) -> EventTable:
    """Average each event over its location and the eight around, and drop what noise could explain."""
    steps = np.indices((3, 3)).reshape(2, 1, -1) - 1
    neighbours = np.rint(plan.among_locations(plan.locations)).astype(int)[..., None] + steps
    counts = np.reshape(plan.location_grid.shape, (2, 1, 1))
    exists = np.all((neighbours >= 0) & (neighbours < counts), axis=0)
    distance = np.hypot(*steps) * plan.location_spacing / plan.typical_aperture
    # Even without smoothing, the neighbours keep a tiny weight, so that they count as members.
    weights = np.maximum(np.exp(-((distance / max(config.smoothing, 1e-3)) ** 2)), 1e-6) * exists
    merged = _merge(events, plan, plan.locations, neighbours, weights / weights.sum(axis=1, keepdims=True))

    support = merged.members / exists.sum(axis=1)[np.searchsorted(plan.locations, merged.events.cmp)]
    alone = merged.events.significance > ALONE * config.min_significance
    together = merged.mean_significance * support > TOGETHER * config.min_significance
    kept = merged.events.take((alone | together) & (support > LEAST_SUPPORT))
    return replace(kept, presence=np.ones(len(kept)))


def between_locations(events: EventTable, plan: SearchPlan, bins: np.ndarray) -> EventTable:
    """The events at some bins, blended from the four locations around each."""
    corners = np.indices((2, 2)).reshape(2, 1, -1)
    place = plan.among_locations(bins)[..., None]
    weights = np.prod(1 - np.abs(place % 1 - corners), axis=0)
    return _merge(events, plan, bins, place.astype(int) + corners, weights).events


def _merge(
    events: EventTable, plan: SearchPlan, bins: np.ndarray, neighbours: np.ndarray, weights: np.ndarray
) -> Merged:
    """Carry the events of some locations to each bin, and average those that are one.

    `neighbours` is ([x, y], bin, neighbour), counted in locations, and `weights` is (bin, neighbour). An
    event's `presence` is the sum of its members' weights.
    """
    carried = _carried(events, plan, bins, neighbours, weights)
    starts_cluster = np.diff(carried.cmp, prepend=-1) != 0
    starts_cluster[1:] |= np.diff(carried.t0) > SAME_TIME * plan.period
    cluster = np.cumsum(starts_cluster)

    # Where events cross, the strongest stays.
    strength = pd.Series(carried.presence * carried.power)
    leader = carried.operator.take(strength.groupby(cluster).transform("idxmax").to_numpy(int))
    dip_gap = np.hypot(carried.operator.c_x - leader.c_x, carried.operator.c_y - leader.c_y)
    rim = 2 * plan.midpoint_aperture_at(carried.t0) / plan.at(carried.cmp).v0
    same_dip = dip_gap * rim < SAME_DIP * plan.period
    same_time = np.abs(carried.t0 - leader.t0) < SAME_TIME * plan.period
    members = carried.take(same_dip & same_time)
    cluster = cluster[same_dip & same_time]

    def by_cluster(values: np.ndarray, reduction: str) -> np.ndarray:
        return pd.Series(values).groupby(cluster).agg(reduction).to_numpy()

    weight = by_cluster(members.presence, "sum")

    def weighted_mean(values: np.ndarray) -> np.ndarray:
        return by_cluster(values * members.presence, "sum") / weight

    merged = EventTable.of(
        cmp=by_cluster(members.cmp, "first"),
        operator=Operator3d(*map(weighted_mean, members.operator)),
        significance=by_cluster(members.significance, "max"),
        power=weighted_mean(members.power),
        presence=weight.clip(max=1),
    )
    return Merged(merged, by_cluster(members.cmp, "size"), by_cluster(members.significance, "mean"))


def _carried(
    events: EventTable, plan: SearchPlan, bins: np.ndarray, neighbours: np.ndarray, weights: np.ndarray
) -> EventTable:
    """Every neighbour's events at each bin, sorted by bin, with the neighbour's weight as `presence`."""
    target, neighbour = np.nonzero(weights > 0)
    source = plan.location_grid[tuple(neighbours[:, target, neighbour])]
    wanted = pd.DataFrame({"cmp": source, "target": bins[target], "weight": weights[target, neighbour]})
    pairs = wanted.merge(pd.DataFrame({"cmp": events.cmp, "row": np.arange(len(events))}), on="cmp")
    copies = events.take(pairs["row"].to_numpy())
    cmp = pairs["target"].to_numpy()
    operator = plan.carry(copies.operator, copies.cmp, cmp)
    carried = replace(copies, cmp=cmp, operator=operator, presence=pairs["weight"].to_numpy())
    return carried.take(plan.holds(carried.t0)).sorted_by_bin()
