"""Bad traces. Each function repairs `data` (trace, sample) in place and says which traces it touched."""

import numpy as np

REPAIRABLE = 0.01  # the share of a trace's samples that may be NaN

HIGH_AMPLITUDE = 1000.0  # times its neighbours, for a trace to be junk
NEIGHBOURHOOD = 5  # traces, whose median peak is unmoved by two high ones
MOST_OTHERS = 0.75  # the quantile of the shot's peaks that a junk trace must dwarf too

CLIPPED = 0.1  # the share of a trace's samples that may be clipped
MOST_CLIPPED = 2000  # and their number, since restoring solves a dense system of that size
RAIL = 1 - 1e-6  # of the peak: equal to it but for float32 rounding
FEWEST_AT_RAIL = 4  # samples, for a trace to be looked at
MANY_AT_RAIL = 12  # samples, from which two equal neighbours show clipping; otherwise it takes three
# A trace is made of coarse integers if it has fewer steps between its values, or none finer than this.
FEWEST_STEPS = 16
COARSE_STEP = 0.01  # of the peak

PREDICTION_ORDER = 24  # samples in the filter that restores peaks, if the trace is four times as long
RESTORING_ROUNDS = 8  # each designs the filter anew, on the peaks of the round before
WHITE_NOISE = 1e-6  # added to the zero-lag correlation, to keep the filter's equations regular
HIGHEST_PEAK = 10  # times the rail: the bound on a restored sample

SILENCE = 1e-5  # of a trace's peak: anything less counts as the silence between synthetic events
UNBROKEN = 0.9  # the share of sounding samples between the zeros, for these to be a mute or padding


def repair_gaps(data: np.ndarray) -> np.ndarray:
    """Interpolate a few samples that are NaN or infinite; zero a trace that has many."""
    with np.errstate(all="ignore"):
        suspect = ~np.isfinite(data.sum(axis=1))
    for row in np.flatnonzero(suspect):
        good = np.flatnonzero(np.isfinite(data[row]))
        enough = good.size >= (1 - REPAIRABLE) * data.shape[1]
        data[row] = np.interp(np.arange(data.shape[1]), good, data[row, good]) if enough else 0
    return suspect


def zero_dead(data: np.ndarray) -> np.ndarray:
    """A dead trace is constant, not always at zero."""
    dead = data.max(axis=1) == data.min(axis=1)
    data[dead] = 0
    return dead


def zero_high_amplitude(gather: np.ndarray) -> np.ndarray:
    """Zero the traces of one shot, in order along the spread, that dwarf their neighbours and most others."""
    peak = np.maximum(gather.max(axis=1), -gather.min(axis=1)).astype(float)
    live = np.flatnonzero(peak)
    junk = np.zeros(len(gather), bool)
    if live.size >= NEIGHBOURHOOD and peak.max() > HIGH_AMPLITUDE * np.median(peak[live]):
        padded = np.pad(peak[live], NEIGHBOURHOOD // 2, "reflect")
        neighbours = np.median(np.lib.stride_tricks.sliding_window_view(padded, NEIGHBOURHOOD), axis=1)
        most_others = np.quantile(peak[live], MOST_OTHERS)
        junk[live] = peak[live] > HIGH_AMPLITUDE * np.maximum(neighbours, most_others)
    gather[junk] = 0
    return junk


def repair_clipped(data: np.ndarray) -> np.ndarray:
    """Restore flat-topped peaks from the other samples; zero a trace with too many."""
    size = np.abs(data)
    peak = size.max(axis=1, keepdims=True)
    at_rail = size > peak * np.float32(RAIL)
    clipped = np.zeros(len(data), bool)
    for row in np.flatnonzero(np.count_nonzero(at_rail, axis=1) >= FEWEST_AT_RAIL):
        trace = data[row]
        rail = at_rail[row]
        # Equal peaks also come from coarse integers, and from noise-free events that straddle two samples.
        if not _has_flat_top(trace, rail) or _is_coarse(trace, peak[row]):
            continue
        clipped[row] = True
        too_many = rail.sum() > min(CLIPPED * rail.size, MOST_CLIPPED)
        data[row] = 0 if too_many else _restored(trace, rail)
    return clipped


def _has_flat_top(trace: np.ndarray, rail: np.ndarray) -> bool:
    two_equal = rail[1:] & (trace[1:] == trace[:-1])
    three_equal = two_equal[1:] & two_equal[:-1]
    return bool(three_equal.any() or (two_equal.any() and rail.sum() >= MANY_AT_RAIL))


def _is_coarse(trace: np.ndarray, peak: np.ndarray) -> bool:
    steps = np.diff(np.unique(trace))
    return bool(steps.size < FEWEST_STEPS or steps.min() > COARSE_STEP * peak)


def _restored(trace: np.ndarray, rail: np.ndarray) -> np.ndarray:
    """The lost samples take the values that leave the least prediction error."""
    peak = np.abs(trace).max()
    restored = trace / peak.astype(float)
    lost = np.flatnonzero(rail)
    sign = np.sign(trace[lost])
    order = min(PREDICTION_ORDER, trace.size // 4)
    lags = np.minimum(np.abs(lost[:, None] - lost), order + 1)
    for _ in range(RESTORING_ROUNDS):
        error_filter = _prediction_error_filter(restored, order)
        weights = np.correlate(error_filter, error_filter, "full")
        among_lost = np.r_[weights[order:], 0][lags]  # zero beyond the filter's reach
        from_known = np.convolve(restored * ~rail, weights, "same")[lost]
        found = np.linalg.solve(among_lost, -from_known)
        restored[lost] = sign * np.clip(found * sign, 1, HIGHEST_PEAK)
    return np.where(rail, restored * peak, trace)


def _prediction_error_filter(trace: np.ndarray, order: int) -> np.ndarray:
    from scipy.linalg import solve_toeplitz

    correlation = np.correlate(np.pad(trace, (0, order)), trace)
    column = correlation[:-1] * np.r_[1 + WHITE_NOISE, np.ones(order - 1)]
    return np.r_[1, -solve_toeplitz(column, correlation[1:])]


def recorded_range(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last sample of each trace, without zeros from an earlier mute or from padding.

    Noise-free synthetics have zeros too, but between their events as well, and they fade into them.
    A trace of zeros runs from 0 to -1.
    """
    count, samples = data.shape
    starts_silent = (data[:, :2] == 0).all(axis=1)
    ends_silent = (data[:, -2:] == 0).all(axis=1)
    rows = np.flatnonzero(starts_silent | ends_silent)

    size = np.abs(data[rows])
    signal = size > 0
    begin = signal.argmax(axis=1)
    end = samples - 1 - signal[:, ::-1].argmax(axis=1)
    sounding = (size > SILENCE * size.max(axis=1, keepdims=True, initial=0)).sum(axis=1)
    unbroken = sounding > UNBROKEN * (end - begin + 1)
    muted = unbroken & (end - begin > samples // 4)  # a shorter stretch may be one synthetic event

    first = np.zeros(count, int)
    last = np.full(count, samples - 1)
    first[rows[muted]] = begin[muted]
    last[rows[muted]] = end[muted]
    last[rows[~signal.any(axis=1)]] = -1
    return first, last
