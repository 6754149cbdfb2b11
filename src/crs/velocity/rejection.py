"""Tests for picks that are no primary reflections. Each returns True for the picks to reject."""

import numpy as np
import pandas as pd

# Relative differences in stacking velocity: within a horizon, between neighbours, and to tell a multiple.
SPIKE, STRAY, SLOWER = 0.1, 0.35, 0.03
NEIGHBOURS = 21
GENERATORS = 5  # the strongest events above a pick, whose multiples are predicted


def stacking_velocity(picks: pd.DataFrame) -> np.ndarray:
    """The NMO velocity without the effect of dip."""
    return np.sqrt(2 * picks["v0"] / (picks["time"] * picks["k_nip"])).to_numpy(float)


def first_arrivals(picks: pd.DataFrame, period: float) -> np.ndarray:
    """Operators that, in the middle of their spread, lie within a wavelet of their own asymptote."""
    direct = (picks["near_offset"] + picks["far_offset"]).to_numpy() / 2 / stacking_velocity(picks)
    return np.hypot(picks["time"].to_numpy(), direct) - direct < 1.25 * period


def outliers(picks: pd.DataFrame) -> np.ndarray:
    """Velocities far from those beside them on their horizon, or from those around them in the section."""
    from scipy.spatial import KDTree

    velocity = np.log(stacking_velocity(picks))
    error = (picks["k_nip_error"] / picks["k_nip"]).to_numpy() / 2
    along = pd.Series(velocity).groupby(picks["horizon"].to_numpy())
    beside = along.rolling(5, center=True).median().droplevel(0).sort_index().to_numpy()
    # Distance counts a fifth as much along the line as in depth.
    places = np.column_stack([picks["x"] / 5, picks["time"] * np.exp(np.median(velocity)) / 2])
    nearest = KDTree(places).query(places, list(range(1, min(NEIGHBOURS, len(places)) + 1)))[1]
    around = np.median(velocity[nearest], axis=1)
    # Velocity grows with time, so a slow pick above faster ones is no outlier, nor a fast one below slower.
    later = np.sign(places[:, 1] - np.median(places[nearest, 1], axis=1))
    allowed = np.where(np.sign(velocity - around) == later, 2 * STRAY, STRAY)
    return (np.abs(velocity - beside) > np.maximum(SPIKE, 4 * error)) | (np.abs(velocity - around) > allowed)


def multiples(picks: pd.DataFrame, period: float) -> np.ndarray:
    """Horizons that are mostly too slow for primaries, with the time and velocity of a multiple.

    Time and v^2 * time add up along a ray's legs (Dix), so a multiple that turns up at events a and b,
    and down at c or the surface, has the sums a + b - c.
    """
    x, time, spacing, horizon = (picks[name].to_numpy() for name in ("x", "time", "spacing", "horizon"))
    slope = (2 * np.sin(np.radians(picks["angle"])) / picks["v0"]).to_numpy()
    velocity, strength = stacking_velocity(picks), picks["amplitude"].to_numpy()
    error = (picks["k_nip_error"] / picks["k_nip"]).to_numpy() / 2
    order = np.argsort(x, kind="stable")
    ends = np.searchsorted(x[order], [x - 0.6 * spacing, x + 0.6 * spacing])
    rejected = np.zeros(len(picks), bool)

    def compare(n: int) -> tuple[float, bool]:
        """By what share a pick is slower than a primary should be, and whether it matches a multiple."""
        near = order[ends[0, n] : ends[1, n]]
        near = near[np.argsort(np.abs(x[near] - x[n]), kind="stable")]
        near = near[np.unique(horizon[near], return_index=True)[1]]
        times = time[near] + slope[near] * (x[n] - x[near])
        above = (times < time[n] - period) & (times > 0) & ~rejected[near]
        if not above.any():
            return 0.0, False
        near, times = near[above], times[above]
        strongest = np.argsort(-strength[near], kind="stable")[:GENERATORS]
        when, speed = _predict(times[strongest], velocity[near[strongest]])
        on_time = np.abs(when - time[n]) < period / 2 + 0.02 * time[n]
        matches = np.any(on_time & (np.abs(speed / velocity[n] - 1) < SLOWER + 2 * error[n]))
        weaker = strength[n] < strength[near].max()
        return 1 - velocity[n] / _expected(times, velocity[near], time[n]), bool(matches and weaker)

    for number in picks.groupby("horizon")["time"].mean().sort_values().index:
        rows = np.flatnonzero(horizon == number)
        slower, matches = np.transpose([compare(n) for n in rows.tolist()])
        margin = SLOWER + 2 * np.median(error[rows]) / np.sqrt(rows.size)
        rejected[rows] = np.median(slower) > margin and matches.mean() >= 0.5
    return rejected


def _expected(times: np.ndarray, velocities: np.ndarray, time: float) -> float:
    """A primary's stacking velocity at `time`, if the last interval velocity above it goes on."""
    times, sums = np.append(times, 0), np.append(velocities**2 * times, 0)
    last = np.argmax(times)
    before = np.argmax(np.where(times < 0.8 * times[last], times, -1))
    interval = max((sums[last] - sums[before]) / (times[last] - times[before]), 0)
    return float(np.sqrt((sums[last] + interval * (time - times[last])) / time))


def _predict(times: np.ndarray, velocities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times and stacking velocities of the first-order multiples between events and the surface."""
    times, sums = np.append(times, 0), np.append(velocities**2 * times, 0)
    a, b, c = np.nonzero(np.minimum.outer(times, times)[:, :, None] > times)
    when = times[a] + times[b] - times[c]
    return when, np.sqrt(np.maximum(sums[a] + sums[b] - sums[c], 0) / when)
