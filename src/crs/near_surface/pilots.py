"""Fine picks. Neighbours are stacked into a pilot, whose break is clear, and each trace is timed against it.

A window is a piece of a trace around its expected break. Times here are in its samples, from its middle.
"""

from typing import NamedTuple

import numpy as np

from crs.core.wavelets import cubic, vertex

PERIOD = 24  # samples
MIDDLE = 2 * PERIOD  # of a window, which is twice as long
NEIGHBOURS = 3.0  # traces: the standard deviation of the bell that weights them in a pilot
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
    polarity: np.ndarray  # how much better it matches its neighbours as it is than turned over, -1 to 1
    heard: np.ndarray  # near 1 only if the arrival stands well out of the noise


def cut(data: np.ndarray, middle: np.ndarray, step: float, length: int) -> np.ndarray:
    """`length` samples of each trace, `step` apart around its `middle`, by cubic interpolation."""
    place = middle[:, None] + step * (np.arange(length) - length // 2)
    whole = np.floor(place).astype(int)
    taps = cubic((place - whole).astype(np.float32))
    padded = np.pad(data, ((0, 0), (1, 1)))
    around = (np.take_along_axis(padded, np.clip(whole + n, 0, data.shape[1] + 1), 1) for n in range(4))
    return np.sum([tap * values for tap, values in zip(taps, around, strict=True)], axis=0)


def levelled(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The windows at one loudness, and the share of signal in each one's first period."""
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
    bell = np.exp(-(apart**2) / 2) * share**2 / (1.05 - share)
    change = np.abs(np.gradient(expected)) if len(windows) > 1 else np.zeros(1)
    bell *= np.exp(-((np.subtract.outer(change, change) / (PERIOD / 8)) ** 2))
    others = (bell * (1 - np.eye(len(windows)))).astype(np.float32)

    lag, match, _ = _lags(windows, others @ windows, REACH)
    _, upright, inverted = _lags(windows, others @ windows, 3 * REACH)
    aligned = cut(windows, MIDDLE + lag * np.clip(match, 0, 1), 1.0, 2 * MIDDLE)
    pilots = bell.astype(np.float32) @ aligned
    onset, found = _breaks(pilots)
    lag, match, _ = _lags(windows, pilots, REACH)
    weight = share * np.clip(match, 0, 1) ** 2 * found * (np.abs(lag) < REACH)
    return FinePicks(onset + lag, weight, upright - inverted, share**4)


def _lags(windows: np.ndarray, pilots: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each window's lag behind its pilot, their correlation there, and the best one if it is turned over."""
    pilots = pilots[:, MATCHED]
    around = windows[:, MATCHED.start - reach : MATCHED.stop + reach]
    moved = np.lib.stride_tricks.sliding_window_view(around, pilots.shape[1], axis=1)
    energy = np.einsum("ijk,ijk->ij", moved, moved) * np.sum(pilots**2, axis=1, keepdims=True)
    correlation = np.einsum("ijk,ik->ij", moved, pilots) / np.sqrt(energy + 1e-30)
    best = correlation.argmax(axis=1)
    rows, inner = np.arange(len(windows)), best.clip(1, 2 * reach - 1)
    fraction = vertex(*(correlation[rows, inner + n] for n in (-1, 0, 1)))
    lag = np.where(best == inner, best + fraction, best) - reach
    return lag, correlation[rows, best], -correlation.min(axis=1)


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
