"""What the first arrivals and the ground roll of some raw traces say about their velocities.

`data` is (trace, sample), `offset` is absolute, and `period` is the dominant one, in seconds.
"""

import numpy as np

ONSET = 15.0  # the rise in energy that marks an arrival
CLASSES = 12  # of offset
FEWEST_CLASSES = 4  # that show a trend: two for each of a near and a far slope
SHEAR_LIMIT = 0.6  # ground roll is slower than this share of the P velocity


def pick_onsets(data: np.ndarray, time: np.ndarray, period: float) -> np.ndarray:
    """For each trace, when the next period's energy first dwarfs that of all before; NaN if it never does."""
    window = int(np.clip(period / (time[1] - time[0]), 4, data.shape[1] // 4))
    data = data - np.median(data, axis=1, keepdims=True)
    total = np.cumsum(data.astype(float) ** 2, axis=1)
    ahead = (total[:, window:] - total[:, :-window]) / window
    behind = total[:, :-window] / np.arange(1, ahead.shape[1] + 1)
    ratio = ahead / (behind + 1e-6 * ahead.max(axis=1, keepdims=True) + 1e-300)
    ratio[:, : window // 3] = 0  # too few samples to know the noise
    crossing = (ratio > ONSET).argmax(axis=1)
    index = np.arange(ratio.shape[1]) - crossing[:, None]
    onset = np.where((index >= 0) & (index <= window), ratio, 0).argmax(axis=1)
    return np.where(crossing > 0, time[onset], np.nan)


def onset_trend(onsets: np.ndarray, offset: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """The typical offset and onset of each class of offsets in which onsets agree, from near to far."""
    classes = np.minimum(CLASSES * offset // max(offset.max(), 1e-9), CLASSES - 1)
    points = []
    for number in np.unique(classes):
        members = classes == number
        picked = np.flatnonzero(members & np.isfinite(onsets))
        # A weak first arrival is often missed, so take the earliest cluster of picks, not the largest.
        clusters = np.abs(onsets[picked] - np.sort(onsets[picked])[:, None]) <= period / 2
        large = clusters[clusters.sum(axis=1) >= max(3, 0.2 * members.sum())]
        if len(large):
            first = picked[np.abs(onsets[picked] - np.median(onsets[picked[large[0]]])) <= period]
            points.append((np.median(offset[first]), np.median(onsets[first])))
    if not points:
        return np.empty(0), np.empty(0)
    return _while_flattening(np.array(points)[:, 0], np.array(points)[:, 1], period)


def apparent_velocity(data: np.ndarray, offset: np.ndarray, time: np.ndarray, period: float) -> float | None:
    """In m/s, over the first few wavelengths; None unless the onsets line up as first arrivals do."""
    onsets = pick_onsets(data, time, period)
    x, t = onset_trend(onsets, offset, period)
    if x.size < FEWEST_CLASSES:
        return None
    slope = median_slope(x[x.size // 2 :], t[x.size // 2 :])
    # A reflection lies above its asymptote at short offsets, and refractions never do.
    if slope <= 0 or t[0] - t[-1] + slope * (x[-1] - x[0]) > period / 2 or t[0] > 0.6 * t[-1]:
        return None
    # Arrivals of the first two periods have seen only the soil, which is thin against a wavelength.
    reach = np.interp([2 * period, 6 * period], np.r_[0, np.maximum.accumulate(t)], np.r_[0, x])
    near = np.isfinite(onsets) & (offset >= min(reach[0], x[-1] / 2)) & (offset <= max(reach[1], x[1]))
    near &= np.abs(onsets - np.interp(offset, np.r_[0, x], np.r_[0, t])) < period
    # Time over offset counts the slow soil in; the slope takes over where onsets precede the shot time.
    mean_slowness = np.median(onsets[near] / offset[near]) if near.any() else 0.0
    return 1 / float(max(median_slope(offset[near], onsets[near]), slope, mean_slowness))


def _while_flattening(x: np.ndarray, t: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Where the first arrivals sink into the noise, picks jump to a later wave. Stop before that."""
    for n in range(3, x.size):
        if t[n] > t[n - 1] + (x[n] - x[n - 1]) * (t[n - 1] - t[0]) / (x[n - 1] - x[0]) + period:
            return x[:n], t[:n]
    return x, t


def median_slope(x: np.ndarray, t: np.ndarray) -> float:
    """The median of the slopes between pairs, which bad picks cannot pull aside."""
    x, t = x[:: 1 + x.size // 500], t[:: 1 + x.size // 500]
    run = x[:, None] - x
    apart = run > 0.2 * run.max(initial=0)
    return float(np.median((t[:, None] - t)[apart] / run[apart])) if apart.any() else 0.0


def ground_roll(data: np.ndarray, offset: np.ndarray, time: np.ndarray, v0: float) -> float | None:
    """The velocity of the front of a high-amplitude fan from the shot, in ground of the P velocity `v0`."""
    from scipy.signal import hilbert

    envelope = np.abs(hilbert(data - data.mean(axis=1, keepdims=True)))
    envelope /= envelope.max(axis=1, keepdims=True) + 1e-30
    velocities = SHEAR_LIMIT * v0 * np.geomspace(1 / 12, 1, 80)
    along = np.array(
        [np.interp(x / velocities, time, row, right=np.nan) for x, row in zip(offset, envelope, strict=True)]
    )
    along = along[offset > np.quantile(offset, 0.15)]  # near the shot, all velocities are one
    seen = np.isfinite(along).sum(axis=0) >= max(8, 0.05 * len(along))
    if not seen.any():
        return None
    velocities, level = velocities[seen], np.nanmedian(along[:, seen], axis=0)
    strongest = int(np.argmax(level))
    quiet = np.flatnonzero(level[strongest:] < level[strongest] / 3)
    return float(velocities[strongest + quiet[0]]) if level[strongest] > 0.4 and quiet.size else None
