"""Fine picks. Neighbours are stacked into a pilot, whose break is clear, and each trace is timed against it.

A window is a piece of a trace around its expected break. Times here are in its samples, from its middle.
"""

from typing import NamedTuple

import numpy as np

from crs.compute.interpolation import cubic, vertex
from crs.compute.jit import inner

PERIOD = 24  # samples
MIDDLE = 2 * PERIOD  # of a window, which is twice as long
NEIGHBOURS = 3.0  # traces: the standard deviation of the Gaussian that weights them in a pilot
REACH = PERIOD // 4  # of a trace's lag behind its pilot: well short of the next lobe
FIRST_LOBE = 0.12  # of the first period's peak: smaller swings are precursors, such as the air wave
ABOVE_NOISE = 2.5  # standard deviations that the first lobe must reach
BREAK_LEVEL = 0.2  # of the first lobe's height: where the eye sees it leave the noise
# Where the first lobe's crest may lie. It is expected at a quarter of a period. A lobe may turn up before
# that one, but where that one fades, the next must not take its place.
EARLIEST, LATEST = -PERIOD, 5 * PERIOD // 8
MATCHED = slice(MIDDLE - PERIOD // 2, MIDDLE + 3 * PERIOD // 4)  # later lobes hold other arrivals
BEFORE = slice(MIDDLE - 3 * PERIOD // 2, MIDDLE - PERIOD // 4)
AFTER = slice(MIDDLE, MIDDLE + PERIOD)


class FinePicks(NamedTuple):
    """For each trace of a shot."""

    time: np.ndarray
    weight: np.ndarray  # 0 to 1


def cut(data: np.ndarray, middle: np.ndarray, step: float, length: int) -> np.ndarray:
    """`length` samples of each trace, `step` apart around its `middle`, by cubic interpolation."""
    windows = np.zeros((len(data), length), np.float32)
    first = middle.astype(float) - step * (length // 2)
    _interpolate(np.ascontiguousarray(data, np.float32), first, float(step), windows)
    return windows


@inner
def _interpolate(data: np.ndarray, first: np.ndarray, step: float, windows: np.ndarray) -> None:
    """Traces are zero beyond their ends."""
    for trace in range(len(windows)):
        for number in range(windows.shape[1]):
            place = first[trace] + step * number
            whole = int(np.floor(place))
            taps = cubic(place - whole)
            value = 0.0
            for tap in range(4):
                sample = whole - 1 + tap
                if 0 <= sample < data.shape[1]:
                    value += taps[tap] * data[trace, sample]
            windows[trace, number] = value


def levelled(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The windows at one amplitude, and the share of signal in each one's first period."""
    windows = windows - windows[:, BEFORE].mean(axis=1, keepdims=True)
    noise = np.mean(windows[:, BEFORE] ** 2, axis=1)
    power = np.mean(windows[:, AFTER] ** 2, axis=1)
    share = np.clip(1 - noise / (power + 1e-30), 0, 1) * (power > 0)
    return windows / np.sqrt(power + noise + 1e-30)[:, None], share


def first_motion(wavelet: np.ndarray) -> float:
    """The sign of the first lobe of a stack of many windows."""
    size = np.abs(wavelet[MIDDLE - PERIOD : MIDDLE + PERIOD])
    return float(np.sign(wavelet[MIDDLE - PERIOD + np.argmax(size > 2 * FIRST_LOBE * size.max())])) or 1.0


def second_lobe(wavelet: np.ndarray) -> int:
    """The trough of a stack of many windows, whose first lobe is positive and begins in the middle."""
    return PERIOD // 4 + int(wavelet[MIDDLE + PERIOD // 4 : MIDDLE + PERIOD].argmin())


def fine_picks(windows: np.ndarray, expected: np.ndarray) -> FinePicks:
    """Pick one shot, whose traces are in order along the spread and whose first lobes are positive.

    `expected` is each window's middle in time. Where that changes fast, near the shot, so does the wavelet,
    and neighbours count for less.
    """
    windows, share = levelled(windows)
    number = np.arange(len(windows))
    apart = (number[:, None] - number) / NEIGHBOURS
    weights = np.exp(-(apart**2) / 2) * share**2 / (1.05 - share)
    change = np.abs(np.gradient(expected)) if len(windows) > 1 else np.zeros(1)
    weights *= np.exp(-((np.subtract.outer(change, change) / (PERIOD / 8)) ** 2))
    others = (weights * (1 - np.eye(len(windows)))).astype(np.float32)

    lag, match = _lags(windows, others @ windows, REACH)
    aligned = cut(windows, MIDDLE + lag * np.clip(match, 0, 1), 1.0, 2 * MIDDLE)
    pilots = weights.astype(np.float32) @ aligned
    onset, found = _breaks(pilots)
    lag, match = _lags(windows, pilots, REACH)
    weight = share * np.clip(match, 0, 1) ** 2 * found * (np.abs(lag) < REACH)
    return FinePicks(onset + lag, weight)


def _lags(windows: np.ndarray, pilots: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Each window's lag behind its pilot, and their correlation there."""
    correlation = np.zeros((len(windows), 2 * reach + 1))
    around = windows[:, MATCHED.start - reach : MATCHED.stop + reach]
    correlate(around.astype(np.float32), pilots[:, MATCHED].astype(np.float32), correlation)
    best = correlation.argmax(axis=1)
    rows, inside = np.arange(len(windows)), best.clip(1, 2 * reach - 1)
    fraction = vertex(*(correlation[rows, inside + n] for n in (-1, 0, 1)))
    lag = np.where(best == inside, best + fraction, best) - reach
    return lag, correlation[rows, best]


@inner
def correlate(windows: np.ndarray, pilots: np.ndarray, correlation: np.ndarray) -> None:
    """Fill `correlation` (trace, lag) with that of each pilot and its window from sample `lag` on."""
    for trace in range(len(windows)):
        of_pilot = 0.0
        for sample in range(pilots.shape[1]):
            of_pilot += pilots[trace, sample] ** 2
        for lag in range(correlation.shape[1]):
            moved = windows[trace, lag:]
            product = energy = np.float32(0)
            for sample in range(pilots.shape[1]):
                product += moved[sample] * pilots[trace, sample]
                energy += moved[sample] ** 2
            correlation[trace, lag] = product / np.sqrt(energy * of_pilot + 1e-30)


def _breaks(pilots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each pilot's first positive lobe begins, and whether it has one."""
    index, rows = np.arange(pilots.shape[1]), np.arange(len(pilots))
    noise = np.sqrt(np.mean(pilots[:, : MIDDLE - 3 * PERIOD // 4] ** 2, axis=1))
    least = np.maximum(FIRST_LOBE * np.abs(pilots[:, AFTER]).max(axis=1), ABOVE_NOISE * noise)
    crests = (pilots >= np.roll(pilots, 1, 1)) & (pilots > np.roll(pilots, -1, 1)) & (pilots > least[:, None])
    crests &= (index > MIDDLE + EARLIEST) & (index < MIDDLE + LATEST)
    crest = crests.argmax(axis=1)
    level = BREAK_LEVEL * pilots[rows, crest]
    below = np.where((pilots < level[:, None]) & (index < crest[:, None]), index, 0).max(axis=1)
    low, high = pilots[rows, below], pilots[rows, below + 1]
    onset = below + np.clip((level - low) / np.maximum(high - low, 1e-30), 0, 1)
    found = crests.any(axis=1) & (below > 0)
    return np.where(found, onset - MIDDLE, 0), found
