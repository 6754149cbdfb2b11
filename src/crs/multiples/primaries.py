"""The stacking velocity of the primaries against time, as a processor would pick it on a semblance panel.

That is the fast trend, as far as plausible rock can make it. Nearly all that passes for a reflection and is
none is slow: multiples, peg legs and converted waves. So an event may lie below the trend at little cost, but
seldom above it. By Dix's formula, each stack of layers gives one trend, and dynamic programming finds the
likeliest. All costs are minus the logarithm of a probability.
"""

import numpy as np
import pandas as pd

from crs.search.ranges import FASTEST_LAYER

REACH = 0.5  # of the longest offset, over which a stacking velocity averages the rock
SCATTER = 0.03  # of a primary's stacking velocity about the trend in even rock, from dip and thin beds
PARTNERS = 6  # that an event is compared with on each side: two periods hold no more horizons
SWINGS = 80  # whose median is good to about a fifth, since neighbours share them
# What a whole horizon costs if it is off the trend. One in a hundred is too fast, as an echo from the side or
# the remnant of a first arrival may be.
TOO_FAST = 4.5
# A slow one is as rare if it cannot be a multiple: if nothing above it is clearly stronger, or if it is
# slower than both the ground and the first event. Otherwise one in eight is slow, and most that echo others.
NO_MULTIPLE, TOO_SLOW, ECHO = 4.5, 2.0, 0.25
# For a change of the interval velocity by a factor of e. Rock gets faster with depth far more often.
RISE, FALL = 2.0, 5.0
# Rock over this many times as fast as the mean above it comes in thin beds. A thick one costs so much, for
# a factor of e in that excess and in time. A trend that is too slow rejects nothing, so this errs safely.
HARD, THICK_AND_HARD = 1.4, 40.0
OFF_THE_GROUND = 2.0  # at most, for the first layer: the near-surface velocity may be a guess
SLOWEST_LAYER, FASTEST_SHARE = 0.55, 2.5  # of the slowest and of the fastest stacking velocity
LAYER = 0.5  # periods of two-way time
MOST_LAYERS = 100  # which bounds the time on long records
STACKING_STEP, INTERVAL_STEP = SCATTER / 2, SCATTER  # of the trial velocities' logarithms


def primary_scatter(events: pd.DataFrame, spread: float, period: float, is_volume: bool) -> np.ndarray:
    """Return the share by which a primary may be off the trend, at each event.

    Under folds, faults and rough ground, stacking velocities swing along the survey far more than the rock's.
    So each event is compared with those of its time that lie `REACH` to each side, of which the nearest in
    velocity counts. The arguments are those of `primary_velocity`.
    """
    from scipy.spatial import KDTree

    places = events[["x", "y"] if is_volume else ["x"]].to_numpy(float)
    time, velocity = events["time"].to_numpy(), np.log(events["velocity"].to_numpy())
    near = max(REACH * spread / 4, events["spacing"].median() / 2)
    tree, axes = KDTree(np.c_[places / near, time / period]), np.eye(places.shape[1])
    swings = []
    for step in REACH * spread * np.r_[axes, -axes]:
        _, others = tree.query(np.c_[(places + step) / near, time / period], PARTNERS, distance_upper_bound=1)
        swings.append(np.abs(np.append(velocity, np.inf)[others] - velocity[:, None]).min(axis=1))
    side, row = np.nonzero(np.isfinite(swings))
    if row.size < SWINGS:
        return np.full(time.size, SCATTER)
    # The swings grow with time, and a doubling of it counts as far as a spread does.
    points = np.c_[places / spread, np.log2(time)]
    _, nearest = KDTree(points[row]).query(points, SWINGS)
    # A weak event's own horizon may not reach so far, so the strong ones count most.
    swing, power = np.array(swings)[side, row], events["amplitude"].to_numpy(float)[row] ** 2
    typical = np.quantile(swing[nearest], 1 / 2, axis=1, method="inverted_cdf", weights=power[nearest])
    return np.hypot(SCATTER, typical)


def primary_velocity(events: pd.DataFrame, spread: float, period: float, is_volume: bool) -> np.ndarray:
    """Return the trend at each event, in m/s.

    Args:
        events: With `x`, a volume's `y`, `time`, `v0`, their `spacing` along a horizon, the stacking
            `velocity` with its relative `error` and `scatter`, and the columns of `recognition._origins`.
        spread: The longest offset, in metres.
        period: Dominant, in seconds.
        is_volume: Whether the events are spread over an area.
    """
    from scipy.spatial import KDTree

    places, reach = events[["x", "y"] if is_volume else ["x"]].to_numpy(float), REACH * spread
    spacing = events["spacing"] / reach
    share = spacing**2 / np.pi if is_volume else spacing / 2
    events = events.assign(share=share.clip(upper=1))
    # Three or four analyses reach each event, and their median is not swayed by one that fails.
    step = reach if is_volume else reach / 2
    centres = step * np.unique(np.rint(places / step), axis=0)
    found = []
    for rows in KDTree(places).query_ball_point(centres, reach, return_sorted=True):
        near = events.iloc[rows]
        found.append(pd.Series(np.interp(near["time"], *likeliest_trend(near, period)), rows))
    return pd.concat(found).groupby(level=0).median().to_numpy()


def likeliest_trend(events: pd.DataFrame, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Return times, and the stacking velocities at them. Each event has its `share` of a whole horizon."""
    latest, velocity = events["time"].max(), events["velocity"].to_numpy()
    thickness = max(LAYER * period, latest / MOST_LAYERS)
    time = thickness * np.arange(1, latest / thickness + 2)
    slowest, fastest = SLOWEST_LAYER * velocity.min(), velocity.max()
    fastest = max(min(FASTEST_SHARE * fastest, FASTEST_LAYER), fastest)
    stacking, interval = (
        np.arange(np.log(slowest), np.log(fastest) + step, step) for step in (STACKING_STEP, INTERVAL_STEP)
    )
    misfit = _misfit(events, time, stacking, period)

    # From the bottom up: the least cost of a layer and all below it, by the stacking velocity at its base
    # and by its own velocity.
    hardness = THICK_AND_HARD * np.maximum(interval - stacking[:, None] - np.log(HARD), 0)
    costs = [misfit[-1][:, None] + hardness / time.size]
    for layer in range(time.size - 1, 0, -1):
        below = _read(costs[-1], stacking, _at_base(stacking[:, None], interval, layer))
        costs.append(misfit[layer - 1][:, None] + hardness / layer + _after_best_change(below))

    # From the top down, the layers that have those costs.
    own, trend = np.log(events["v0"].median()), [0.0]
    for layer, cost in enumerate(reversed(costs)):
        at_base = _at_base(np.array([[trend[-1]]]), interval, layer)
        change = np.maximum(RISE * (interval - own), FALL * (own - interval))
        change = change if layer else change.clip(max=OFF_THE_GROUND)
        best = np.argmin(_read(cost, stacking, at_base)[0] + change)
        own = interval[best]
        trend.append(at_base[0, best])
    return time, np.exp(trend[1:])


def _misfit(events: pd.DataFrame, time: np.ndarray, stacking: np.ndarray, period: float) -> np.ndarray:
    """(layer, trial): what the events at each layer's base cost, if the trend has a trial's velocity."""
    own = np.log(events["velocity"].to_numpy())
    on_top = np.r_[events["v0"].median(), events["velocity"][events["is_first"]].median()]
    is_no_multiple = ~events["is_weak"] | (own < np.log(np.nanmin(on_top)) - SCATTER)
    if_slow = np.select([events["echoes"], is_no_multiple], [ECHO, NO_MULTIPLE], TOO_SLOW)
    faster = (own[:, None] - stacking) / np.hypot(events["scatter"], events["error"]).to_numpy()[:, None]
    cost = np.minimum(faster**2 / 2, np.where(faster > 0, TOO_FAST, if_slow[:, None]))
    # A horizon that is twice as long is not twice the evidence: multiples are the longest of all.
    alike = events["share"].groupby([events["time"] // (2 * period), own // (4 * SCATTER)]).transform("sum")
    weight = (events["share"] / np.sqrt(alike)).to_numpy()
    layer = np.rint(events["time"].to_numpy() / time[0] - 1).astype(int).clip(0)
    misfit = np.zeros((time.size, stacking.size))
    np.add.at(misfit, layer, weight[:, None] * cost)
    return misfit


def _at_base(stacking: np.ndarray, interval: np.ndarray, above: int) -> np.ndarray:
    """Dix's formula in logarithms, for one more layer under so many of the same time."""
    return np.log((above * np.exp(2 * stacking) + np.exp(2 * interval)) / (above + 1)) / 2


def _read(cost: np.ndarray, trials: np.ndarray, stacking: np.ndarray) -> np.ndarray:
    """Interpolate each column of `cost`, which is by the `trials`, at the same column of `stacking`."""
    place = ((stacking - trials[0]) / STACKING_STEP).clip(0, trials.size - 1)
    before = place.astype(int).clip(max=trials.size - 2)
    slower, faster = (np.take_along_axis(cost, before + step, axis=0) for step in (0, 1))
    return slower + (place - before) * (faster - slower)


def _after_best_change(cost: np.ndarray) -> np.ndarray:
    """For each interval velocity, the least sum of a change to another and that one's `cost`."""
    level = INTERVAL_STEP * np.arange(cost.shape[1])
    by_fall = np.minimum.accumulate(cost - FALL * level, axis=1) + FALL * level
    by_rise = np.minimum.accumulate((cost + RISE * level)[:, ::-1], axis=1)[:, ::-1] - RISE * level
    return np.minimum(by_fall, by_rise)
