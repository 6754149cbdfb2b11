"""Bad traces. Each function mends `data` (trace, sample) in place and says which traces it touched."""

import numpy as np

MENDABLE = 0.01  # the share of a trace's samples that may be NaN
CLIPPED = 0.1  # and the share that may be clipped
LOUD = 1000.0  # times its neighbours, for a trace to be junk


def mend_gaps(data: np.ndarray) -> np.ndarray:
    """Interpolate a few samples that are NaN or infinite; zero a trace that has many."""
    with np.errstate(all="ignore"):
        suspect = ~np.isfinite(data.sum(axis=1))
    for row in np.flatnonzero(suspect):
        good = np.flatnonzero(np.isfinite(data[row]))
        enough = good.size >= (1 - MENDABLE) * data.shape[1]
        data[row] = np.interp(np.arange(data.shape[1]), good, data[row, good]) if enough else 0
    return suspect


def zero_dead(data: np.ndarray) -> np.ndarray:
    """A dead trace is constant, not always at zero."""
    dead = data.max(axis=1) == data.min(axis=1)
    data[dead] = 0
    return dead


def zero_loud(gather: np.ndarray) -> np.ndarray:
    """Zero the traces of one shot, in order along the spread, that dwarf their neighbours and most others."""
    peak = np.maximum(gather.max(axis=1), -gather.min(axis=1)).astype(float)
    live = np.flatnonzero(peak)
    loud = np.zeros(len(gather), bool)
    if live.size >= 5 and peak.max() > LOUD * np.median(peak[live]):
        around = np.lib.stride_tricks.sliding_window_view(np.pad(peak[live], 2, "reflect"), 5)
        loud[live] = peak[live] > LOUD * np.maximum(np.median(around, axis=1), np.quantile(peak[live], 0.75))
    gather[loud] = 0
    return loud


def mend_clipped(data: np.ndarray) -> np.ndarray:
    """Restore flat-topped peaks from the other samples; zero a trace with too many."""
    size = np.abs(data)
    peak = size.max(axis=1, keepdims=True)
    at_rail = size > peak * np.float32(1 - 1e-6)
    clipped = np.zeros(len(data), bool)
    for row in np.flatnonzero(np.count_nonzero(at_rail, axis=1) >= 4):
        trace, rail = data[row], at_rail[row]
        flat = rail[1:] & (trace[1:] == trace[:-1])
        # Equal peaks also come from coarse integers, and from noise-free events that straddle two samples.
        if not ((flat[1:] & flat[:-1]).any() or (flat.any() and rail.sum() >= 12)):
            continue
        steps = np.diff(np.unique(trace))
        if steps.size < 16 or steps.min() > 0.01 * peak[row]:
            continue
        clipped[row] = True
        data[row] = 0 if rail.sum() > min(CLIPPED * rail.size, 2000) else _restored(trace, rail)
    return clipped


def _restored(trace: np.ndarray, rail: np.ndarray) -> np.ndarray:
    """The lost samples take the values that leave the least prediction error."""
    from scipy.linalg import solve_toeplitz

    restored, lost, order = (
        trace / np.abs(trace).max().astype(float),
        np.flatnonzero(rail),
        min(24, trace.size // 4),
    )
    lags = np.minimum(np.abs(lost[:, None] - lost), order + 1)
    for _ in range(8):
        correlation = np.correlate(np.pad(restored, (0, order)), restored)
        error = np.r_[
            1, -solve_toeplitz(correlation[:-1] * np.r_[1 + 1e-6, np.ones(order - 1)], correlation[1:])
        ]
        weights = np.correlate(error, error, "full")
        pull = np.convolve(restored * ~rail, weights, "same")[lost]
        found = np.linalg.solve(np.r_[weights[order:], 0][lags], -pull)
        restored[lost] = np.sign(trace[lost]) * np.clip(found * np.sign(trace[lost]), 1, 10)
    return np.where(rail, restored * np.abs(trace).max(), trace)


def recorded_range(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last sample of each trace, without zeros from an earlier mute or from padding.

    Noise-free synthetics have zeros too, but between their events as well, and they fade into them.
    """
    first, last = np.zeros(len(data), int), np.full(len(data), data.shape[1] - 1)
    rows = np.flatnonzero((data[:, :2] == 0).all(axis=1) | (data[:, -2:] == 0).all(axis=1))
    size = np.abs(data[rows])
    signal = size > 0
    begin, end = signal.argmax(axis=1), data.shape[1] - 1 - signal[:, ::-1].argmax(axis=1)
    audible = (size > 1e-5 * size.max(axis=1, keepdims=True, initial=0)).sum(axis=1)
    muted = (audible > 0.9 * (end - begin + 1)) & (end - begin > data.shape[1] // 4)
    first[rows[muted]], last[rows[muted]] = begin[muted], end[muted]
    last[rows[~signal.any(axis=1)]] = -1
    return first, last
