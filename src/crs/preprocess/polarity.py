"""Reversed traces and reversed geophones.

Statics and moveout shift a trace but keep its shape, so neighbours are compared at their best lag. Where
noise or ringing leaves the polarity in doubt, nothing is done.
"""

from collections.abc import Iterable

import numpy as np

# Two traces
CLEAR_MATCH = 0.4  # the correlation that the better polarity must exceed
CLEAR_LEAD = 0.82  # of that: what the other polarity must stay under, which a ringing wavelet's does not

# One shot
FEWEST_TRACES = 6  # live ones, for a shot to be judged
PROBES = 6  # pairs of neighbours that are tried first, which spares a noisy shot the whole test
FEWEST_CLEAR_PROBES = 2
VOTERS = 4  # the nearest traces, which judge a suspect
MAJORITY = 3  # net votes against it
CONCORD = 2  # net matches among the voters' own three links

# Many shots. A link joins two neighbouring stations, and its score is Student's t of its lead.
FEWEST_SHOTS = 4  # for a link to get a score
LEAST_SPREAD = 0.01  # added to the leads' standard deviation, so that equal leads get a finite score
TRUSTED = 2.5  # the median score that shows polarity can be told on this line at all
BREAK = -2  # the score under which a link may join opposite polarities
TWO_BREAKS = -6  # and the sum under which two such links enclose reversed receivers
LONGEST_RUN = 4  # of neighbouring reversed receivers


def flip_reversed(gather: np.ndarray) -> np.ndarray:
    """Turn over the traces of one shot, in order along the spread, that mirror their neighbours."""
    flipped = np.zeros(len(gather), bool)
    live = np.flatnonzero(gather.any(axis=1))
    if live.size < FEWEST_TRACES:
        return flipped
    probes = np.linspace(0, live.size - 2, PROBES).astype(int)
    probed = _sign(_shapes(gather[live[probes]]), _shapes(gather[live[probes + 1]]))
    if np.count_nonzero(probed) < FEWEST_CLEAR_PROBES:
        return flipped
    shapes = _shapes(gather[live])
    links = np.pad(_sign(shapes[:-1], shapes[1:]), 1)  # [n] relates trace n to n - 1
    for suspect in np.flatnonzero(links[:-1] + links[1:] < 0):
        first = min(max(int(suspect) - VOTERS // 2, 0), live.size - VOTERS - 1)
        voters = np.setdiff1d(np.arange(first, first + VOTERS + 1), suspect)
        votes = _sign(shapes[voters], shapes[[suspect]])
        # The neighbours must agree with each other, or any of them could be the odd one.
        among_voters = _sign(shapes[voters[:-1]], shapes[voters[1:]])
        flipped[live[suspect]] = votes.sum() <= -MAJORITY and among_voters.sum() >= CONCORD
    gather[flipped] *= -1
    return flipped


def reversed_receivers(shots: Iterable[tuple[np.ndarray, np.ndarray]], count: int) -> np.ndarray:
    """Which of `count` stations are wired backwards, from shots as (traces, their stations in order).

    Such a receiver mirrors its neighbours in every shot, so evidence too weak in one shot adds up.
    """
    score, shot_count = _link_scores(shots, count)
    found = np.zeros(count, bool)
    if not score.any() or np.median(score[score != 0]) < TRUSTED:
        return found
    breaks = np.flatnonzero(score < BREAK).tolist()
    while len(breaks) > 1:
        first = breaks.pop(0)
        end = breaks[0]
        short = end - first <= LONGEST_RUN
        sure = score[first] + score[end] < TWO_BREAKS
        if short and sure and shot_count[first:end].all():
            found[first:end] = True
            breaks.pop(0)  # the break that ends one run cannot start another
    return found


def _link_scores(shots: Iterable[tuple[np.ndarray, np.ndarray]], count: int) -> tuple[np.ndarray, np.ndarray]:
    """The score of each link, and in how many shots it is live. [n] is the link from station n - 1 to n.

    A link's lead in one shot is how much better its two traces match as they are than with one turned over.
    """
    number = np.zeros(count + 1)
    total = np.zeros(count + 1)
    squares = np.zeros(count + 1)
    for gather, stations in shots:
        live = np.asarray(gather.any(axis=1))
        pairs = np.flatnonzero((np.diff(stations) == 1) & live[:-1] & live[1:])
        shapes = _shapes(gather)
        match, mirror = _peaks(shapes[pairs], shapes[pairs + 1])
        lead = (match - mirror).astype(float)
        links = stations[pairs + 1]
        number[links] += 1
        total[links] += lead
        squares[links] += lead**2
    mean = total / np.maximum(number, 1)
    variance = np.maximum(squares - total * mean, 0) / np.maximum(number - 1, 1)
    spread = np.sqrt(variance) + LEAST_SPREAD
    return np.where(number >= FEWEST_SHOTS, mean / spread * np.sqrt(number), 0), number


def _shapes(traces: np.ndarray) -> np.ndarray:
    """Spectra of unit energy. The square root keeps ground roll from outvoting all other arrivals."""
    soft = traces - traces.mean(axis=1, keepdims=True)
    soft = np.sign(soft) * np.sqrt(np.abs(soft))
    soft -= soft.mean(axis=1, keepdims=True)
    soft /= np.linalg.norm(soft, axis=1, keepdims=True) + np.float32(1e-30)
    next_power_of_two = 1 << (traces.shape[1] - 1).bit_length()
    return np.fft.rfft(soft, next_power_of_two)


def _peaks(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best match at any lag, and the best match with one trace turned over."""
    correlation = np.fft.irfft(first * second.conj())
    return correlation.max(axis=1), -correlation.min(axis=1)


def _sign(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """1 for a clear match, -1 for a clear mirror image, and 0 for neither."""
    match, mirror = _peaks(first, second)
    better = np.maximum(match, mirror)
    worse = np.minimum(match, mirror)
    clear = (better > CLEAR_MATCH) & (worse < CLEAR_LEAD * better)
    return np.sign(match - mirror).astype(int) * clear
