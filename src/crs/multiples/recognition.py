"""Which horizons are multiples or converted waves, by the attributes of the events that make them.

Time and v^2 * time add up along a ray's legs (Dix), where v is the stacking velocity. So a multiple that
turns up at the events a and b, and down at c or the surface, has the sums a + b - c. Among many events some
sum always fits, so a horizon is rejected only if it is too slow for the trend of the `primaries` as well.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.multiples.primaries import SCATTER, primary_scatter, primary_velocity

VELOCITY_ERRORS = 2  # standard deviations that are allowed on top of the primaries' scatter
CLEARLY = 3  # times that scatter, which no primary exceeds. A predicted multiple is rejected for less
TIME_TOLERANCE = 0.02  # of a multiple's time, beside half a period: the prediction ignores dip
COLUMN_REACH = 0.6  # in the events' spacings; just over a half finds one event of each horizon above
WEAK = 0.75  # of the strongest event above. A multiple has far less, but a gain may have raised it
GENERATORS = 5  # the strongest events above another, whose multiples stand out singly
# Shares of the events. Up to the first, a search sees the primaries among the slow waves. From the second on,
# those hide them.
FEW_MULTIPLES, MANY_MULTIPLES = 1 / 3, 1 / 2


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


class Recognised(NamedTuple):
    """By event."""

    label: np.ndarray  # `multiple`, `too_slow`, or no text for a primary
    trend: np.ndarray  # m/s: the stacking velocity of the primaries at its place and time
    scatter: np.ndarray  # the share by which a primary may be off that trend


def recognise(events: pd.DataFrame, spread: float, period: float, is_volume: bool) -> Recognised:
    """Judge each event, together with its neighbours along its horizon.

    Args:
        events: With `x`, a volume's `y` and `cmp`, `time`, `angle`, `v0`, `amplitude`, the `horizon` and
            their `spacing` along it, and the stacking `velocity` with its relative `error`.
        spread: The longest offset, in metres.
        period: Dominant, in seconds.
        is_volume: Whether the events lie in columns at their bins.
    """
    events = events.reset_index(drop=True)
    events = events.assign(scatter=primary_scatter(events, spread, period, is_volume))
    stretches = _Stretches(events, spread)
    origins = _origins(events, period, is_volume).apply(stretches.median) > 1 / 2
    trend = primary_velocity(events.join(origins), spread, period, is_volume)
    error = stretches.median(events["error"]) / np.sqrt(stretches.count)
    slower = stretches.median(np.log(trend / events["velocity"])) - VELOCITY_ERRORS * error
    allowed = np.select([origins["echoes"], origins["fits_a_multiple"]], [1, 2], CLEARLY) * events["scatter"]
    kind = np.where(origins["fits_a_multiple"], "multiple", "too_slow")
    return Recognised(
        np.where(slower > allowed, kind, "").astype(object), trend, events["scatter"].to_numpy()
    )


class _Stretches:
    """Each event's piece of its horizon, which is long enough for the swings of its velocity to even out."""

    def __init__(self, events: pd.DataFrame, spread: float) -> None:
        events = events.sort_values(["horizon", "x"], kind="stable")
        # Where a multiple crosses a primary, one horizon may hold both, and its velocity jumps.
        jumps = np.log(events["velocity"]).diff().abs() > CLEARLY * events["scatter"]
        self.horizon = (jumps | (events["horizon"].diff() != 0)).cumsum()
        self.window = 1 + 2 * max(round(spread / events["spacing"].median()), 1)
        self.count = self.horizon.groupby(self.horizon).transform("size").clip(upper=self.window).sort_index()

    def median(self, values: pd.Series) -> pd.Series:
        along = values[self.horizon.index].astype(float).groupby(self.horizon)
        return along.rolling(self.window, min_periods=1, center=True).median().droplevel(0).sort_index()


def _origins(events: pd.DataFrame, period: float, is_volume: bool) -> pd.DataFrame:
    """Tell whether each event `is_first` at its place, `is_weak` beside those above it, and repeats them.

    One that `echoes` them has the time and the velocity of their surface multiple. One that `fits_a_multiple`
    may be an internal one too. Those are weak and many, so such a fit is more often by chance.
    """
    columns = EventColumns(events, is_volume)
    time, velocity, strength = (events[name].to_numpy() for name in ("time", "velocity", "amplitude"))
    tolerance = SCATTER + VELOCITY_ERRORS * events["error"].to_numpy()
    is_first, is_weak, echoes, fits_a_multiple = np.zeros((4, len(events)), bool)
    for n in range(len(events)):
        near, times = columns.of(n)
        above = (times < time[n] - period) & (times > 0)
        near, times = near[above], times[above]
        is_first[n] = not above.any()
        is_weak[n] = strength[n] < WEAK * strength[near].max(initial=0)
        if strength[n] < strength[near].max(initial=0):
            strongest = np.argsort(-strength[near], kind="stable")[:GENERATORS]
            predicted = _Multiples.of(times[strongest], velocity[near[strongest]])
            fits = np.abs(predicted.time - time[n]) < period / 2 + TIME_TOLERANCE * time[n]
            fits &= np.abs(predicted.velocity / velocity[n] - 1) < tolerance[n]
            echoes[n], fits_a_multiple[n] = fits[predicted.of_surface].any(), fits.any()
    return pd.DataFrame(
        {"is_first": is_first, "is_weak": is_weak, "echoes": echoes, "fits_a_multiple": fits_a_multiple}
    )


class _Multiples(NamedTuple):
    """Those of the first order."""

    time: np.ndarray
    velocity: np.ndarray  # stacking
    of_surface: np.ndarray  # whether it turns down there, and not at an event

    @classmethod
    def of(cls, times: np.ndarray, velocities: np.ndarray) -> "_Multiples":
        sums = np.append(0, velocities**2 * times)
        times = np.append(0, times)  # the surface
        a, b, c = np.nonzero(np.minimum.outer(times, times)[:, :, None] > times)
        when = times[a] + times[b] - times[c]
        return cls(when, np.sqrt(np.maximum(sums[a] + sums[b] - sums[c], 0) / when), c == 0)
