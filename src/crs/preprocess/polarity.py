"""Reversed traces and reversed geophones.

Statics and moveout shift a trace but keep its shape, so neighbours are compared at their best lag. Where
noise or ringing leaves the polarity in doubt, nothing is done.
"""

from collections.abc import Iterable

import numpy as np

LONGEST_RUN = 4  # of neighbouring reversed receivers


def flip_reversed(gather: np.ndarray) -> np.ndarray:
    """Turn over the traces of one shot, in order along the spread, that mirror their neighbours."""
    flipped = np.zeros(len(gather), bool)
    live = np.flatnonzero(gather.any(axis=1))
    if live.size < 6:
        return flipped
    probes = np.linspace(0, live.size - 2, 6).astype(int)
    if np.count_nonzero(_sign(_shapes(gather[live[probes]]), _shapes(gather[live[probes + 1]]))) < 2:
        return flipped
    shapes = _shapes(gather[live])
    links = np.pad(_sign(shapes[:-1], shapes[1:]), 1)  # [n] relates trace n to n - 1
    for n in np.flatnonzero(links[:-1] + links[1:] < 0):
        first = min(max(int(n) - 2, 0), live.size - 5)
        around = np.setdiff1d(np.arange(first, first + 5), n)
        votes, among = _sign(shapes[around], shapes[[n]]), _sign(shapes[around[:-1]], shapes[around[1:]])
        # The neighbours must agree with each other, or any of them could be the odd one.
        flipped[live[n]] = votes.sum() <= -3 and among.sum() >= 2
    gather[flipped] *= -1
    return flipped


def reversed_receivers(shots: Iterable[tuple[np.ndarray, np.ndarray]], count: int) -> np.ndarray:
    """Which of `count` stations are wired backwards, from shots as (traces, their stations in order).

    Such a receiver mirrors its neighbours in every shot, so evidence too weak in one shot adds up.
    """
    moments = np.zeros((3, count + 1))  # [:, n] is for the link from station n - 1 to n
    for gather, stations in shots:
        live = np.asarray(gather.any(axis=1))
        pairs = np.flatnonzero((np.diff(stations) == 1) & live[:-1] & live[1:])
        shapes = _shapes(gather)
        high, low = _peaks(shapes[pairs], shapes[pairs + 1])
        moments[:, stations[pairs + 1]] += (high - low) ** np.arange(3)[:, None]
    number, total, squares = moments
    mean = total / np.maximum(number, 1)
    spread = np.sqrt(np.maximum(squares - total * mean, 0) / np.maximum(number - 1, 1)) + 0.01
    score = np.where(number >= 4, mean / spread * np.sqrt(number), 0)  # Student's t
    found = np.zeros(count, bool)
    if not score.any() or np.median(score[score != 0]) < 2.5:
        return found
    breaks = np.flatnonzero(score < -2).tolist()
    while len(breaks) > 1:
        first, end = breaks.pop(0), breaks[0]
        if end - first <= LONGEST_RUN and score[first] + score[end] < -6 and number[first:end].all():
            found[first : breaks.pop(0)] = True
    return found


def _shapes(traces: np.ndarray) -> np.ndarray:
    """Spectra of unit energy. The square root keeps ground roll from outvoting all other arrivals."""
    soft = traces - traces.mean(axis=1, keepdims=True)
    soft = np.sign(soft) * np.sqrt(np.abs(soft))
    soft -= soft.mean(axis=1, keepdims=True)
    soft /= np.linalg.norm(soft, axis=1, keepdims=True) + np.float32(1e-30)
    return np.fft.rfft(soft, 1 << (traces.shape[1] - 1).bit_length())


def _peaks(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best match at any lag, and the best match with one trace turned over."""
    correlation = np.fft.irfft(first * second.conj())
    return correlation.max(axis=1), -correlation.min(axis=1)


def _sign(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """1 for a clear match, -1 for a clear mirror image, and 0 for neither."""
    high, low = _peaks(first, second)
    clear = (np.maximum(high, low) > 0.4) & (np.minimum(high, low) < 0.82 * np.maximum(high, low))
    return np.sign(high - low).astype(int) * clear
