"""Which horizons are multiples or converted waves, by the attributes of the events that make them.

Time and v^2 * time add up along a ray's legs (Dix), where v is the stacking velocity. So a multiple that
turns up at the events a and b, and down at c or the surface, has the sums a + b - c. Among many events some
sum always fits, so a horizon is rejected only if it is too slow for a primary as well.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.sections import stacking_velocity
from crs.multiples.trend import LocalTrend, local_trends

SLOWEST_INTERVAL = 0.55  # of the stacking velocity above: slower than shale under basalt
# Of the interval velocity above, as of shale under limestone, but no less than the mean above.
INVERSION = 0.8
SLOWER = 0.03  # the least difference in stacking velocity that tells a multiple from a primary
VELOCITY_ERRORS = 2  # standard deviations that are allowed on top of that
TIME_TOLERANCE = 0.02  # of a multiple's time, beside half a period: the prediction ignores dip
COLUMN_REACH = 0.6  # in the events' spacings; just over a half finds one event of each horizon above
GENERATORS = 5  # the strongest primaries above an event, whose multiples stand out singly
# A primary's stacking velocity is never this share below those of the events both just above it and below it.
TROUGH = 0.1
ABOVE, BELOW = 0.6, 2.0  # times its own time, between which those events are sought
THIN_INTERVAL = 0.8  # Dix's formula fails in thin layers, so a layer's top must be before this share of time


class EventColumns:
    """For each event, the other horizons at its place. In a volume, those are the events of its own bin."""

    def __init__(self, events: pd.DataFrame, is_volume: bool) -> None:
        self.x, self.time, self.horizon = (events[name].to_numpy() for name in ("x", "time", "horizon"))
        self.slope = (2 * np.sin(np.radians(events["angle"])) / events["v0"]).to_numpy()
        place, reach = self.x, COLUMN_REACH * events["spacing"].to_numpy()
        if is_volume:
            place, reach = events["cmp"].to_numpy(), 0.5
        self.by_x = np.argsort(place, kind="stable")
        self.first, self.end = np.searchsorted(place[self.by_x], [place - reach, place + reach])

    def of(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the nearest event of each horizon, and its time at the x of event `n`."""
        near = self.by_x[self.first[n] : self.end[n]]
        near = near[np.argsort(np.abs(self.x[near] - self.x[n]), kind="stable")]
        near = near[np.unique(self.horizon[near], return_index=True)[1]]
        return near, self.time[near] + self.slope[near] * (self.x[n] - self.x[near])


class _Evidence(NamedTuple):
    """About one event."""

    slower: float  # the share by which it is slower than a primary under a usual inversion
    echoes: bool  # it has the time and the velocity of a multiple of strong primaries


class Recognised(NamedTuple):
    """By event."""

    label: np.ndarray  # `multiple`, `too_slow`, or no text for a primary
    least_velocity: np.ndarray  # m/s, of a primary at its time: a primary's own, and NaN if it is not known


def recognise(events: pd.DataFrame, spread: float, period: float, is_volume: bool) -> Recognised:
    """Judge the events, horizon by horizon.

    Args:
        events: With the columns of tomography picks, their `amplitude`, and their `spacing` along a horizon.
        spread: The longest offset, in metres.
        period: Dominant, in seconds.
        is_volume: Whether the events lie in columns at their bins.
    """
    velocity = stacking_velocity(events)
    error = (events["k_nip_error"] / events["k_nip"]).to_numpy() / 2  # relative, of the stacking velocity
    judge = _Judge(events, velocity, SLOWER + VELOCITY_ERRORS * error, period, is_volume)
    places = events[["x", "y"] if is_volume else ["x"]].to_numpy(float)
    trends = list(local_trends(events.assign(velocity=velocity), places, spread, period))
    fast, least_sum = _from_above(events, trends, period)
    is_impossible = velocity**2 * judge.time < least_sum
    is_explained = is_impossible | _among_multiples(judge.time, velocity, judge.tolerance, trends, period)
    label, least_velocity = np.full(len(events), "", object), velocity.copy()

    # From the top down, so that it is known which of the events above are primaries.
    horizons = events.groupby("horizon")
    for number in horizons["time"].mean().sort_values().index:
        rows = horizons.indices[number]
        typical = _Evidence(*np.median([judge.evidence(n) for n in rows.tolist()], axis=0))
        margin = SLOWER + VELOCITY_ERRORS * np.median(error[rows]) / np.sqrt(rows.size)
        if typical.slower > margin and typical.echoes:
            label[rows], least_velocity[rows] = "multiple", velocity[rows] / (1 - typical.slower)
        elif np.median(is_explained[rows]):
            falls = np.median(1 - velocity[rows] / fast[rows]) > margin
            if falls or np.median([judge.trough(n) for n in rows.tolist()]) > max(TROUGH, margin):
                label[rows], least_velocity[rows] = "too_slow", np.nan
        judge.is_primary[rows] = label[rows] == ""
    return Recognised(label, least_velocity)


class _Judge:
    """Compares an event with the others in its column."""

    def __init__(
        self,
        events: pd.DataFrame,
        velocity: np.ndarray,
        tolerance: np.ndarray,
        period: float,
        is_volume: bool,
    ) -> None:
        """`tolerance` is the share of its stacking `velocity` within which an event matches a multiple."""
        self.columns = EventColumns(events, is_volume)
        self.time, self.strength = events["time"].to_numpy(), events["amplitude"].to_numpy()
        self.velocity, self.tolerance, self.period = velocity, tolerance, period
        self.is_primary = np.ones(len(events), bool)  # until it is found to be none

    def evidence(self, n: int) -> _Evidence:
        near, times = self.columns.of(n)
        time, velocity = self.time[n], self.velocity[n]
        above = (times < time - self.period) & (times > 0) & self.is_primary[near]
        if not above.any():
            return _Evidence(0.0, False)
        near, times = near[above], times[above]
        strongest = np.argsort(-self.strength[near], kind="stable")[:GENERATORS]
        when, how_fast = _predict_multiples(
            times[strongest], self.velocity[near[strongest]], is_internal=True
        )
        same_time = np.abs(when - time) < self.period / 2 + TIME_TOLERANCE * time
        same_velocity = np.abs(how_fast / velocity - 1) < self.tolerance[n]
        is_weaker = self.strength[n] < self.strength[near].max()
        return _Evidence(
            slower=1 - velocity / _primary_velocity(times, self.velocity[near], time),
            echoes=bool(is_weaker and np.any(same_time & same_velocity)),
        )

    def trough(self, n: int) -> float:
        """The share by which an event is slower than a primary above it, which later events bear out."""
        near, times = self.columns.of(n)
        time, velocity = self.time[n], self.velocity[n]
        is_later = times > time + self.period / 2
        later = self.velocity[near[is_later & (times < BELOW * time)]]
        if not later.size:
            return 0.0
        earlier = self.velocity[near[~is_later & (times > ABOVE * time) & self.is_primary[near]]]
        # Multiples may be most of the later events, so the faster of those stand for the primaries.
        return 1 - velocity / earlier.max(where=earlier < np.quantile(later, 3 / 4), initial=velocity)


def _among_multiples(
    time: np.ndarray, velocity: np.ndarray, tolerance: np.ndarray, trends: list[LocalTrend], period: float
) -> np.ndarray:
    """Tell whether any two events of the trend have a surface multiple as late as each, and no faster.

    A converted wave is such an event too. Under a thick cap, primaries are slower than all its multiples.
    """
    found = np.zeros(time.size, bool)
    for rows, windows in trends:
        when, how_fast = _predict_multiples(
            windows["time"].to_numpy(), windows["velocity"].to_numpy(), is_internal=False
        )
        same_time = np.abs(when - time[rows, None]) < period + TIME_TOLERANCE * time[rows, None]
        no_faster = how_fast * (1 - tolerance[rows, None]) < velocity[rows, None]
        found[rows] = np.any(same_time & no_faster, axis=1)
    return found


def _from_above(
    events: pd.DataFrame, trends: list[LocalTrend], period: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the second fastest stacking velocity above each event, and the least v^2 * time that can be.

    The fastest alone may be false, or a thin hard cap. The ground counts as a horizon, of velocity `v0`.
    """
    time, v0 = events["time"].to_numpy(), events["v0"].to_numpy()
    least_sum, fast = np.zeros(len(events)), stacking_velocity(events).copy()
    for rows, windows in trends:
        windows = windows.sort_values("velocity", ascending=False).drop_duplicates("horizon")
        times, velocities = np.r_[0, windows["time"]], np.r_[np.median(v0[rows]), windows["velocity"]]
        order = np.argsort(-velocities, kind="stable")
        times, velocities = times[order], velocities[order]
        is_above = times < time[rows, None] - period
        has_two = is_above.sum(axis=1) >= 2
        second = velocities[np.argmax(np.cumsum(is_above, axis=1) == 2, axis=1)]
        fast[rows[has_two]] = second[has_two]
        # By Dix's formula, with the slowest rock from each horizon down. The fastest counts as the second.
        capped = np.minimum(velocities, second[:, None])
        sums = capped**2 * (times + SLOWEST_INTERVAL**2 * (time[rows, None] - times))
        least_sum[rows] = has_two * np.max(sums * is_above, axis=1)
    return fast, least_sum


def _primary_velocity(times: np.ndarray, velocities: np.ndarray, time: float) -> float:
    """Return a primary's stacking velocity at `time`, if the rock above it is a usual inversion."""
    sums = np.append(velocities**2 * times, 0)
    times = np.append(times, 0)  # the surface
    last = np.argmax(times)
    before = np.argmax(np.where(times < THIN_INTERVAL * times[last], times, -1))
    interval_squared = max((sums[last] - sums[before]) / (times[last] - times[before]), 0)
    interval_squared = min(interval_squared, max(INVERSION**2 * interval_squared, sums[last] / times[last]))
    return float(np.sqrt((sums[last] + interval_squared * (time - times[last])) / time))


def _predict_multiples(
    times: np.ndarray, velocities: np.ndarray, is_internal: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and stacking velocities of first-order multiples.

    They turn down at the surface, and if `is_internal` at any of the events too.
    """
    sums = np.append(0, velocities**2 * times)
    times = np.append(0, times)  # the surface
    tops = times if is_internal else times[:1]
    a, b, c = np.nonzero(np.minimum.outer(times, times)[:, :, None] > tops)
    when = times[a] + times[b] - times[c]
    return when, np.sqrt(np.maximum(sums[a] + sums[b] - sums[c], 0) / when)
