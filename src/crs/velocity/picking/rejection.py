"""Tests for picks that are no primary reflections. Each returns True for the picks to reject."""

import numpy as np
import pandas as pd

WAVELET_LENGTH = 1.25  # periods: a reflection any closer behind the first arrival overlaps it

STRAY = 0.35  # the share by which an outlier's stacking velocity differs from the median around it
SECTION_NEIGHBOURS = 21  # their median withstands a bad horizon of ten picks
LATERAL_STRETCH = 5  # velocity changes less along the line, so distance there counts this many times less

LONGEST_WAVELET = 10  # periods, with its ringing
STRONGER = 1.5  # times a leg's amplitude, at least, is that of its wavelet's peak
SLOWEST_INTERVAL = 0.55  # of the stacking velocity above: slower than shale under basalt
WELL_BELOW = 1.5  # times a pick's time
UNUSUAL = 0.9  # of the usual stacking velocity. A converted wave has about 3/4 of its primary's

# Of the interval velocity above, as of shale under limestone, but no less than the mean above.
INVERSION = 0.8
SLOWER = 0.03  # the least difference in stacking velocity that tells a multiple from a primary
VELOCITY_ERRORS = 2  # standard deviations that are allowed on top of that
TIME_TOLERANCE = 0.02  # of a multiple's time, beside half a period: the prediction ignores dip
COLUMN_REACH = 0.6  # in pick spacings; just over a half finds one pick of each horizon above
GENERATORS = 5  # the strongest events above a pick, whose multiples are predicted
THIN_INTERVAL = 0.8  # Dix's formula fails in thin layers, so a layer's top must be before this share of time


def stacking_velocity(picks: pd.DataFrame) -> np.ndarray:
    """Return the NMO velocity without the effect of dip, in m/s."""
    return np.sqrt(2 * picks["v0"] / (picks["time"] * picks["k_nip"])).to_numpy(float)


def first_arrivals(picks: pd.DataFrame, period: float) -> np.ndarray:
    """Find operators that, in the middle of their spread, lie within a wavelet of their own asymptote."""
    direct = (picks["near_offset"] + picks["far_offset"]).to_numpy() / 2 / stacking_velocity(picks)
    return np.hypot(picks["time"].to_numpy(), direct) - direct < WAVELET_LENGTH * period


def outliers(picks: pd.DataFrame) -> np.ndarray:
    """Find velocities far from those around them. The tomography's robust weights see to smaller errors."""
    from scipy.spatial import KDTree

    log_velocity = np.log(stacking_velocity(picks))
    depth = picks["time"].to_numpy() * np.exp(np.median(log_velocity)) / 2
    places = np.column_stack([picks.filter(["x", "y"]) / LATERAL_STRETCH, depth])
    _, nearest = KDTree(places).query(places, list(range(1, min(SECTION_NEIGHBOURS, len(places)) + 1)))
    faster = log_velocity - np.median(log_velocity[nearest], axis=1)
    deeper = depth - np.median(depth[nearest], axis=1)
    # Velocity grows with depth, so a slow pick above faster ones gets twice the room, as does the reverse.
    allowed = np.where(np.sign(faster) == np.sign(deeper), 2 * STRAY, STRAY)
    return np.abs(faster) > allowed


class _Neighbours:
    """For each pick, the other horizons at its place. In a volume, those are the picks of its own bin."""

    def __init__(self, picks: pd.DataFrame, is_volume: bool) -> None:
        self.x, self.time, self.horizon = (picks[name].to_numpy() for name in ("x", "time", "horizon"))
        self.slope = (2 * np.sin(np.radians(picks["angle"])) / picks["v0"]).to_numpy()
        place, reach = self.x, COLUMN_REACH * picks["spacing"].to_numpy()
        if is_volume:
            place, reach = picks["cmp"].to_numpy(), 0.5
        self.by_x = np.argsort(place, kind="stable")
        self.first, self.end = np.searchsorted(place[self.by_x], [place - reach, place + reach])

    def of(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the nearest pick of each horizon, and its time at the x of pick `n`."""
        near = self.by_x[self.first[n] : self.end[n]]
        near = near[np.argsort(np.abs(self.x[near] - self.x[n]), kind="stable")]
        near = near[np.unique(self.horizon[near], return_index=True)[1]]
        return near, self.time[near] + self.slope[near] * (self.x[n] - self.x[near])


def later_legs(picks: pd.DataFrame, period: float, is_volume: bool) -> np.ndarray:
    """Find horizons that are a stronger event's own wavelet, some periods before or after its peak.

    Those have its NIP wave. By Dix's formula, no rock then lies between the two.
    """
    neighbours = _Neighbours(picks, is_volume)
    time, strength = picks["time"].to_numpy(), picks["amplitude"].to_numpy()
    squared = stacking_velocity(picks) ** 2
    spacing = picks["spacing"].to_numpy()

    def interval_share(n: int) -> float:
        """The squared velocity between a pick and the event that could have made it, over that event's."""
        near, times = neighbours.of(n)
        lag = time[n] - times
        parallel = np.abs(neighbours.slope[near] - neighbours.slope[n]) * spacing[n] < period / 4
        could = parallel & (np.abs(lag) > period / 2) & (np.abs(lag) < LONGEST_WAVELET * period)
        could &= strength[near] > STRONGER * strength[n]
        if not could.any():
            return 1.0
        one = np.argmax(could * strength[near] / np.maximum(np.abs(lag), period))  # a wavelet dies away
        return (squared[n] * time[n] / squared[near[one]] - times[one]) / lag[one]

    shares = pd.Series([interval_share(n) for n in range(len(picks))])
    return shares.groupby(neighbours.horizon).transform("median").to_numpy() < SLOWEST_INTERVAL**2


def too_slow(picks: pd.DataFrame, period: float) -> np.ndarray:
    """Find horizons that no rock below the earlier ones could make so slow, such as converted waves.

    An earlier one may be the wrong one. So the horizon must also be slower than most picks down to well
    below it. A primary under a real inversion may be that too, but then with a possible rock.
    """
    from scipy.spatial import KDTree

    time, velocity = picks["time"].to_numpy(), stacking_velocity(picks)
    places, horizon = picks.filter(["x", "y"]).to_numpy(), picks["horizon"].to_numpy()
    tree, spread = KDTree(places), picks["far_offset"].max()

    def is_slow(n: int) -> bool:
        near = np.array(tree.query_ball_point(places[n], spread))
        near = near[horizon[near] != horizon[n]]
        above = near[time[near] < time[n] - period]
        if not above.size:
            return False
        usual = np.median(velocity[near[time[near] < WELL_BELOW * time[n]]])
        # By Dix's formula, with the slowest rock from each pick above down to this one.
        least = velocity[above] ** 2 * (time[above] + SLOWEST_INTERVAL**2 * (time[n] - time[above]))
        return bool(velocity[n] < UNUSUAL * usual and np.any(velocity[n] ** 2 * time[n] < least))

    slow = pd.Series([is_slow(n) for n in range(len(picks))], picks.index)
    return slow.groupby(picks["horizon"]).transform("mean").to_numpy() > 1 / 2


def multiples(picks: pd.DataFrame, period: float, is_volume: bool) -> np.ndarray:
    """Find horizons that are mostly too slow for primaries, with the time and velocity of a multiple.

    Time and v^2 * time add up along a ray's legs (Dix), so a multiple that turns up at events a and b,
    and down at c or the surface, has the sums a + b - c.
    """
    neighbours = _Neighbours(picks, is_volume)
    time, strength = picks["time"].to_numpy(), picks["amplitude"].to_numpy()
    velocity = stacking_velocity(picks)
    error = (picks["k_nip_error"] / picks["k_nip"]).to_numpy() / 2  # relative, of the stacking velocity
    rejected = np.zeros(len(picks), bool)

    def compare(n: int) -> tuple[float, bool]:
        """By what share a pick is slower than a primary can be, and whether it matches a multiple."""
        near, times = neighbours.of(n)
        above = (times < time[n] - period) & (times > 0) & ~rejected[near]
        if not above.any():
            return 0.0, False
        near = near[above]
        times = times[above]

        strongest = np.argsort(-strength[near], kind="stable")[:GENERATORS]
        multiple_time, multiple_velocity = _predict_multiples(times[strongest], velocity[near[strongest]])
        same_time = np.abs(multiple_time - time[n]) < period / 2 + TIME_TOLERANCE * time[n]
        same_velocity = np.abs(multiple_velocity / velocity[n] - 1) < SLOWER + VELOCITY_ERRORS * error[n]
        matches = np.any(same_time & same_velocity)
        weaker = strength[n] < strength[near].max()
        slower = 1 - velocity[n] / _primary_velocity(times, velocity[near], time[n])
        return slower, bool(matches and weaker)

    # From the top down, so that a rejected horizon predicts no others.
    horizons = picks.groupby("horizon")
    for number in horizons["time"].mean().sort_values().index:
        rows = horizons.indices[number]
        slower, matches = np.transpose([compare(n) for n in rows.tolist()])
        margin = SLOWER + VELOCITY_ERRORS * np.median(error[rows]) / np.sqrt(rows.size)
        rejected[rows] = np.median(slower) > margin and matches.mean() >= 0.5
    return rejected


def _primary_velocity(times: np.ndarray, velocities: np.ndarray, time: float) -> float:
    """Return a primary's stacking velocity at `time`, if the rock above it is a usual inversion."""
    sums = np.append(velocities**2 * times, 0)
    times = np.append(times, 0)  # the surface
    last = np.argmax(times)
    before = np.argmax(np.where(times < THIN_INTERVAL * times[last], times, -1))
    interval_squared = max((sums[last] - sums[before]) / (times[last] - times[before]), 0)
    interval_squared = min(interval_squared, max(INVERSION**2 * interval_squared, sums[last] / times[last]))
    return float(np.sqrt((sums[last] + interval_squared * (time - times[last])) / time))


def _predict_multiples(times: np.ndarray, velocities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and stacking velocities of first-order multiples between events and the surface."""
    sums = np.append(velocities**2 * times, 0)
    times = np.append(times, 0)  # the surface
    a, b, c = np.nonzero(np.minimum.outer(times, times)[:, :, None] > times)
    when = times[a] + times[b] - times[c]
    return when, np.sqrt(np.maximum(sums[a] + sums[b] - sums[c], 0) / when)
