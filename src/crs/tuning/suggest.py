"""Starting values for a config, from a few shots."""

from typing import NamedTuple

import numpy as np

from crs.near_surface.first_arrivals import first_arrivals, ground_roll
from crs.preprocess.frequency import dominant_frequency

SHEAR_LIMIT = 0.6  # ground roll is slower than this share of the P velocity


class Suggestion(NamedTuple):
    """Each is None where the data give no reason for it."""

    velocity: float | None = None
    mute: list[list[float]] | None = None
    tail_mute: list[list[float]] | None = None
    bandpass: list[float] | None = None
    agc: float | None = None


def suggest(data: np.ndarray, offset: np.ndarray, time: np.ndarray) -> Suggestion:
    """`data` is live raw traces (trace, sample), and `offset` their absolute offsets."""
    interval = float(time[1] - time[0])
    frequency = dominant_frequency(data, interval)
    arrivals = first_arrivals(data, offset, time, 1 / frequency)
    if arrivals is None:
        return Suggestion(agc=rounded(10 / frequency, 2) if _fades(data, time) else None)
    top = np.interp(offset, arrivals.offset, arrivals.time)
    front = ground_roll(data, offset, time, SHEAR_LIMIT * arrivals.velocity)
    tail = offset / front if front else np.full(offset.size, np.inf)
    lowest = 0.0
    if front:
        frequency = _frequency_between(data, time, top, tail) or frequency
        lowest = _frequency_between(data, time, tail, 3 * tail) or 0.0
    low, high = np.clip(lowest, 0.4 * frequency, frequency), min(2.5 * frequency, 0.38 / interval)
    knots = np.unique(np.linspace(0, arrivals.offset.size - 1, 4).round().astype(int))
    return Suggestion(
        velocity=rounded(arrivals.velocity, 2),
        mute=[[rounded(arrivals.offset[n], 3), rounded(arrivals.time[n] + 1 / frequency, 3)] for n in knots],
        tail_mute=[[0, 0], [rounded(offset.max(), 3), rounded(tail.max(), 3)]] if front else None,
        bandpass=[rounded(corner, 2) for corner in (0.7 * low, low, high, 1.3 * high)]
        if high > 1.5 * low
        else None,
        agc=rounded(6 / frequency, 2),
    )


def rounded(value: float, digits: int) -> float:
    number = float(f"{value:.{digits}g}")
    return int(number) if number.is_integer() else number


def _frequency_between(
    data: np.ndarray, time: np.ndarray, first: np.ndarray, last: np.ndarray
) -> float | None:
    inside = (time >= first[:, None]) & (time <= last[:, None])
    long = inside.sum(axis=1) >= max(16, np.median(inside.sum(axis=1)))
    return dominant_frequency((data * inside)[long], time[1] - time[0]) if long.any() else None


def _fades(data: np.ndarray, time: np.ndarray) -> bool:
    """Whether amplitudes fall tenfold along the traces without dying out, as in records with no gain."""
    parts = np.array_split(data[:, time > 0], 6, axis=1)
    levels = [np.median(part.std(axis=1, dtype=float)) for part in parts if part.size]
    return bool(levels) and 1e-5 * max(levels) < levels[-1] < 0.1 * max(levels)
