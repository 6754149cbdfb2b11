"""Mis-ties where two lines cross.

Unmigrated stacks record the same normal rays there, whatever the dip, so their times must tie. Each line's
model then turns the same reflections into depths. The images are not compared: a line along the strike
cannot migrate a dip, and so they differ even where both are right.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import maximum_filter1d
from scipy.spatial import KDTree

from crs.core.sections import vertical_time
from crs.core.wavelets import analytic
from crs.qc.depth_errors import WAVELET
from crs.qc.masks import mask_of

LEAST_ANGLE = 10  # degrees. Lines that are nearer to parallel run along each other, as in local coordinates
LONGEST_SHIFT = 3  # periods: a wrong datum or statics seldom give more, and a longer search finds other beds
PER_PERIOD = 40  # samples, so that a shift needs no interpolation
REFLECTIONS = 5  # whose depths are compared, at most
WEAKEST = 0.25  # of those, as a share of the strongest
ERRORS = 2  # standard deviations that a mis-tie may have


class Crossing(NamedTuple):
    easting: float
    northing: float
    bins: tuple[float, float]  # of each line, with a fraction


class TiePoint(NamedTuple):
    """One line under a crossing, by the two-way time of a reflector from the line's own datum."""

    time: np.ndarray
    trace: np.ndarray
    mask: np.ndarray  # from 0 to 1: where the stack has not failed its tests
    depth: np.ndarray
    depth_error: np.ndarray
    time_error: float
    datum: float  # its elevation
    v0: float
    period: float


class Tie(NamedTuple):
    """All differences are the second line's less the first's."""

    shift: float  # s
    allowed: float  # s
    phase: float  # degrees
    correlation: float  # at that shift and phase
    depths: pd.DataFrame  # by reflection: its `time` on the first line, both depths, `mistie` and `allowed`

    @property
    def worst_depth(self) -> pd.Series | None:
        """The row of the reflection whose mis-tie is largest beside its errors."""
        excess = self.depths["mistie"].abs() / self.depths["allowed"]
        return self.depths.loc[excess.idxmax()] if len(excess) else None


def crossings(first: np.ndarray, second: np.ndarray) -> list[Crossing]:
    """Find where two lines cross, or where one ends on the other. Each is (bin, 2), on the map."""
    if min(len(first), len(second)) < 2:
        return []
    steps = [np.gradient(line, axis=0) for line in (first, second)]
    reach = max(np.linalg.norm(each, axis=1).max() for each in steps)
    apart, nearest = KDTree(second).query(first)
    near = np.flatnonzero(apart <= reach)
    found = []
    for run in np.split(near, np.flatnonzero(np.diff(near) > 1) + 1) if near.size else []:
        one = run[np.argmin(apart[run])]
        other = nearest[one]
        directions = np.column_stack([steps[0][one], -steps[1][other]])
        sine = abs(np.linalg.det(directions)) / np.prod(np.linalg.norm(directions, axis=0))
        if sine > np.sin(np.radians(LEAST_ANGLE)):
            beyond = np.linalg.solve(directions, second[other] - first[one])
            bins = np.clip([one, other] + beyond, 0, [len(first) - 1, len(second) - 1])
            easting, northing = first[one] + beyond[0] * steps[0][one]
            found.append(Crossing(easting, northing, (bins[0], bins[1])))
    return found


def tie_point(stack: xr.Dataset, model: xr.Dataset, place: float) -> TiePoint:
    """Read a line's `stack.nc` and `velocity.nc` at a bin with a fraction. Both may be on disk."""
    before = min(int(place), stack.sizes["cmp"] - 2)
    shares = np.array([before + 1 - place, place - before])
    pair = stack[["stack", "reliability", "untested", "datum", "v0"]].isel(cmp=[before, before + 1]).load()
    nearest = model.isel(cmp=[round(place)]).load()
    period = 1 / stack.attrs["frequency"]
    time = stack["time"].to_numpy() - model.attrs.get("wavelet_delay", 0.0)

    of_depths = vertical_time(nearest)[0]
    below = of_depths > 0
    velocity = nearest["velocity"].to_numpy()[0, below]
    error = velocity * WAVELET * period / 2  # a given model states none, but its wavelet is no surer
    if "depth_error" in nearest:
        error = np.fmax(error, nearest["depth_error"].to_numpy()[0, below])
    mask = mask_of(pair)
    assert mask is not None
    return TiePoint(
        time=time,
        trace=shares @ pair["stack"].to_numpy(),
        mask=shares @ mask,
        depth=np.interp(time, of_depths[below], nearest["depth"].to_numpy()[below]),
        depth_error=np.interp(time, of_depths[below], error),
        time_error=float(2 * error[0] / velocity[0]),  # on the datum, it is that of the statics and wavelet
        datum=float(shares @ pair["datum"].to_numpy()),
        v0=float(shares @ pair["v0"].to_numpy()),
        period=period,
    )


def datum_lag(first: TiePoint, second: TiePoint) -> float:
    """The seconds by which all comes later on the second line, because its floating datum is higher."""
    return 4 * (second.datum - first.datum) / (first.v0 + second.v0)


def tie(first: TiePoint, second: TiePoint) -> Tie | None:
    """Measure the mis-ties. Return None if the lines have no reliable reflections at about the same time."""
    from scipy.signal import correlate, correlation_lags, find_peaks

    period = max(first.period, second.period)
    step, reach = period / PER_PERIOD, LONGEST_SHIFT * PER_PERIOD
    time = np.arange(max(first.time[0], 0), first.time[-1], step)
    own_times = time, time + datum_lag(first, second)
    (one, its_mask), (other, other_mask) = map(_resampled, (first, second), own_times)
    # What only one line shows, at any shift, says nothing of the tie.
    one = one * maximum_filter1d(other_mask, 2 * reach + 1)
    other = other * maximum_filter1d(its_mask, 2 * reach + 1)
    size = np.linalg.norm(one) * np.linalg.norm(other)
    if not size:
        return None
    lags = correlation_lags(time.size, time.size)
    products = correlate(other, one) * (np.abs(lags) <= reach) / size
    best = np.argmax(np.abs(products))  # the envelope's peak, which no difference of phase moves
    shift = lags[best] * step

    shared = np.abs(one) * np.interp(time + shift, time, np.abs(other), left=0, right=0)
    peaks, _ = find_peaks(shared, height=WEAKEST * shared.max(), distance=2 * PER_PERIOD)
    peaks = np.sort(peaks[np.argsort(-shared[peaks], kind="stable")[:REFLECTIONS]])
    depths, errors = [], []
    for point, times in ((first, time[peaks]), (second, own_times[1][peaks] + shift)):
        depths.append(np.interp(times, point.time, point.depth))
        errors.append(np.interp(times, point.time, point.depth_error))
    table = pd.DataFrame({"time": time[peaks], "first_depth": depths[0], "second_depth": depths[1]})
    return Tie(
        shift=float(shift),
        allowed=float(ERRORS * np.hypot(first.time_error, second.time_error)),
        phase=float(np.degrees(np.angle(products[best]))),
        correlation=float(np.abs(products[best])),
        depths=table.assign(mistie=depths[1] - depths[0], allowed=ERRORS * np.hypot(*errors)),
    )


def _resampled(point: TiePoint, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the masked complex trace and its mask. The envelope is rooted, so that no one event decides."""
    complex_trace = analytic(point.trace)
    envelope, phase, mask = (
        np.interp(time, point.time, each, left=0, right=0)
        for each in (np.abs(complex_trace), np.unwrap(np.angle(complex_trace)), point.mask)
    )
    return mask * np.sqrt(envelope) * np.exp(1j * phase), mask
