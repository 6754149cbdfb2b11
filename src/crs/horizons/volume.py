"""Events at the locations of a volume: smoothing between neighbours, and interpolation to the bins."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.stack import StackConfig
from crs.core.events import UNLINKED, EventTable
from crs.core.volume_operators import VolumeOperator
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


def smooth(events: EventTable, plan: SearchPlan, config: StackConfig, period: float) -> EventTable:
    """Average each event over its location and the eight around, and drop what noise could explain.

    `period` is that of the band in which the events were found.
    """
    steps = np.indices((3, 3)).reshape(2, 1, -1) - 1
    neighbours = np.rint(plan.among_locations(plan.locations)).astype(int)[..., None] + steps
    counts = np.reshape(plan.location_grid.shape, (2, 1, 1))
    exists = np.all((neighbours >= 0) & (neighbours < counts), axis=0)
    distance = np.hypot(*steps) * plan.location_spacing / plan.typical_aperture
    # Even without smoothing, the neighbours keep a tiny weight, so that they count as members.
    weights = np.maximum(np.exp(-((distance / max(config.smoothing, 1e-3)) ** 2)), 1e-6) * exists
    weights /= weights.sum(axis=1, keepdims=True)
    carried = _carried(events.sorted_by_bin(), plan, plan.locations, neighbours, weights)
    merged = _merge(carried, plan, period, config.max_dips)

    support = merged.members / exists.sum(axis=1)[np.searchsorted(plan.locations, merged.events.cmp)]
    alone = merged.events.significance > ALONE * config.min_significance
    together = merged.mean_significance * support > TOGETHER * config.min_significance
    kept = merged.events.take((alone | together) & (support > LEAST_SUPPORT))
    return replace(kept, presence=np.ones(len(kept)))


def between_locations(events: EventTable, plan: SearchPlan, bins: np.ndarray, dips: int) -> EventTable:
    """The events at some bins, blended from the four locations around each."""
    carried = _carried(events, plan, bins, *plan.corners_around(bins))
    return _merge(carried, plan, plan.period, dips).events


def _merge(carried: EventTable, plan: SearchPlan, period: float, dips: int) -> Merged:
    """Average the carried events of each bin that are alike, and keep at most `dips` crossing ones.

    An event's `presence` is the sum of its members' weights.
    """
    numbers = np.full(len(carried), UNLINKED)
    for _ in range(dips):
        rest = np.flatnonzero(numbers == UNLINKED)
        cluster, alike = _clusters(carried.take(rest), plan, period)
        numbers[rest[alike]] = numbers.max(initial=0) + cluster[alike]
    members = carried.take(numbers != UNLINKED)
    cluster = numbers[numbers != UNLINKED]

    def by_cluster(values: np.ndarray, reduction: str) -> np.ndarray:
        return pd.Series(values).groupby(cluster).agg(reduction).to_numpy()

    weight = by_cluster(members.presence, "sum")

    def weighted_mean(values: np.ndarray) -> np.ndarray:
        return by_cluster(values * members.presence, "sum") / weight

    merged = EventTable.of(
        cmp=by_cluster(members.cmp, "first"),
        operator=VolumeOperator(*map(weighted_mean, members.operator)),
        significance=by_cluster(members.significance, "max"),
        power=weighted_mean(members.power),
        presence=weight.clip(max=1),
    )
    sizes, mean_significance = by_cluster(members.cmp, "size"), by_cluster(members.significance, "mean")
    order = np.lexsort((merged.t0, merged.cmp))
    return Merged(merged.take(order), sizes[order], mean_significance[order])


def _clusters(carried: EventTable, plan: SearchPlan, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Number the runs of events at one time from 1, and say which events are like their run's strongest."""
    starts_cluster = np.diff(carried.cmp, prepend=-1) != 0
    starts_cluster[1:] |= np.diff(carried.t0) > SAME_TIME * period
    cluster = np.cumsum(starts_cluster)

    strength = pd.Series(carried.presence * carried.power)
    leader = carried.operator.take(strength.groupby(cluster).transform("idxmax").to_numpy(int))
    dip_gap = np.hypot(carried.operator.c_x - leader.c_x, carried.operator.c_y - leader.c_y)
    rim = 2 * plan.midpoint_aperture_at(carried.t0) / plan.at(carried.cmp).v0
    same_dip = dip_gap * rim < SAME_DIP * period
    same_time = np.abs(carried.t0 - leader.t0) < SAME_TIME * period
    return cluster, same_dip & same_time


def _carried(
    events: EventTable, plan: SearchPlan, bins: np.ndarray, neighbours: np.ndarray, weights: np.ndarray
) -> EventTable:
    """Every neighbour's events at each bin, sorted by bin, with the neighbour's weight as `presence`.

    `neighbours` is ([x, y], bin, neighbour), counted in locations, and `weights` is (bin, neighbour). The
    `events` must be sorted by bin.
    """
    target, neighbour = np.nonzero(weights > 0)
    pair, rows = events.rows_at(plan.location_grid[tuple(neighbours[:, target, neighbour])])
    copies = events.take(rows)
    cmp = bins[target[pair]]
    operator = plan.carry(copies.operator, copies.cmp, cmp)
    carried = replace(copies, cmp=cmp, operator=operator, presence=weights[target, neighbour][pair])
    return carried.take(plan.holds(carried.t0)).sorted_by_bin()
