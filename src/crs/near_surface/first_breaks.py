"""First breaks on every trace: rough onsets, then fine picks around what all picks agree on."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.fitting import robust_weight
from crs.compute.parallel import thread_map
from crs.core.survey import absolute_offset
from crs.near_surface import onsets, pilots
from crs.near_surface.curve import offset_step
from crs.near_surface.decomposition import BreakEquations, Decomposition
from crs.near_surface.raw_traces import read_raw
from crs.near_surface.trend import FirstArrivals, TypicalOnsets, smoothed
from crs.near_surface.triggers import record_shifts
from crs.preprocess.flow import Flow
from crs.preprocess.shots import all_shots

# The first lobe fades with offset, and the rough onsets then jump to later ones. So it is followed outwards.
FIRST_REACH = 0.15  # of the longest offset, but at least as far as the nearest so many receivers
FIRST_RECEIVERS = 8
GROWTH = 1.25  # of the reach, from round to round
SETTLING = 2  # further rounds at the first reach and at the last; each moves a pick by up to half a period
NOISE_BEFORE = 1.5  # periods, from which the fine picks measure the noise
UNSEEN = 3e-3  # the weight of a time that only holds what nothing else does
# What is kept of each trace for the fine picks, in periods around and before its rough onset.
KEPT_PERIODS, KEPT_EARLIER, KEPT_PER_PERIOD = 10, 1.5, 14


class FirstBreaks(NamedTuple):
    """For each trace of the flow. Times are the records' own, with any trigger errors still in them."""

    time: np.ndarray  # s
    weight: np.ndarray  # 0 to 1; a trace without a break has 0, and the time that the others suggest
    period: float  # s, dominant in the first arrivals
    wavelet: np.ndarray  # a stack of clear arrivals, as a window of `pilots` with a positive first lobe

    @property
    def to_peak(self) -> float:
        """The seconds from the break to the second lobe, where a zero-phase wavelet has its time."""
        return self.period * pilots.second_lobe(self.wavelet) / pilots.PERIOD


def pick_first_breaks(flow: Flow, arrivals: FirstArrivals) -> FirstBreaks:
    """Pick where the first arrival begins, on the traces of a `raw_flow`. `arrivals` must have a trend."""
    trend = arrivals.trend
    assert trend is not None
    period = trend.period
    offset = absolute_offset(flow.geometry.traces)
    shots = all_shots(flow.geometry.traces)
    time, weight = np.zeros(offset.size), np.zeros(offset.size)
    hidden = (arrivals.hidden_until(offset) - flow.time[0]) / flow.interval

    def pick_roughly(rows: np.ndarray) -> None:
        scores = onsets.onset_scores(_read(flow, rows, period), period / flow.interval, hidden[rows])
        path = onsets.path_along(scores, (trend.at(offset[rows]) - flow.time[0]) * onsets.STEPS / period)
        time[rows] = flow.time[0] + path * period / onsets.STEPS
        weight[rows] = scores[np.arange(rows.size), path].clip(0) ** 2

    thread_map(pick_roughly, shots)
    return _refined(flow, arrivals, trend, time, weight)


def _read(flow: Flow, rows: np.ndarray, period: float) -> np.ndarray:
    return smoothed(read_raw(flow, rows), flow.interval, period)


def _offset_ranges(offset: np.ndarray, first: float) -> list[tuple[float, float]]:
    """The offsets that each round picks. They start at `first`, and grow at both ends to hold them all."""
    last = first + max(FIRST_REACH * offset.max(), FIRST_RECEIVERS * offset_step(offset))
    ranges = [(first, last)] * (1 + SETTLING)
    while last < offset.max():
        first, last = first / GROWTH**2, last * GROWTH
        ranges.append((first, last))
    return ranges + [(0.0, np.inf)] * SETTLING


def _overtaken_by(
    lag: np.ndarray, offset: np.ndarray, inside: np.ndarray, before: np.ndarray, period: float
) -> np.ndarray:
    """The seconds by which a deeper refractor's head wave comes before the arrival that was followed so far.

    The decomposition runs straight on past such a crossover, and so gets a growing `lag` behind the trend of
    the rough onsets. Only the traces that are `inside` this round, and beyond the one `before`, are moved.
    """
    is_new = inside & (offset > offset[before].max())
    overtaken = np.zeros(offset.size)
    if is_new.any():
        classes = pd.Series(lag[is_new]).groupby(offset[is_new] // offset_step(offset))
        overtaken[is_new] = classes.transform("median") - np.median(lag[before])
    return overtaken * (overtaken > period / 2)  # a fine pick finds its own way over less


class _Beginnings:
    """The early part of every trace, at the few samples to a period that the low-pass leaves it needing."""

    def __init__(self, flow: Flow, rough: np.ndarray, period: float) -> None:
        self.step = period / KEPT_PER_PERIOD
        self.middle = rough - KEPT_EARLIER * period
        self.period = period
        self.samples = np.zeros((rough.size, KEPT_PERIODS * KEPT_PER_PERIOD), np.float32)

        def keep(rows: np.ndarray) -> None:
            middle = (self.middle[rows] - flow.time[0]) / flow.interval
            data = _read(flow, rows, period)
            kept = pilots.cut(data, middle, self.step / flow.interval, self.samples.shape[1])
            self.samples[rows] = kept / (np.abs(kept).max(axis=1, keepdims=True) + np.float32(1e-37))

        thread_map(keep, all_shots(flow.geometry.traces))

    def around(self, rows: np.ndarray, time: np.ndarray) -> np.ndarray:
        middle = self.samples.shape[1] // 2 + (time - self.middle[rows]) / self.step
        return pilots.cut(self.samples[rows], middle, KEPT_PER_PERIOD / pilots.PERIOD, 2 * pilots.MIDDLE)


def _refined(
    flow: Flow, arrivals: FirstArrivals, trend: TypicalOnsets, time: np.ndarray, weight: np.ndarray
) -> FirstBreaks:
    """Pick around the decomposition and refit it, ever farther out. `time` and `weight` are overwritten."""
    offset = absolute_offset(flow.geometry.traces)
    shots = all_shots(flow.geometry.traces)
    period = trend.period
    step = period / pilots.PERIOD
    equations = BreakEquations(flow.geometry, period)
    readable_from = np.maximum(arrivals.hidden_until(offset), flow.time[0])
    # An arrival with no noise before it is easily taken for a later wave, so such offsets are not the first.
    has_noise = trend.at(offset) > readable_from + NOISE_BEFORE * period
    first = offset.min(where=has_noise, initial=np.median(offset))
    rounds = [(offset >= nearest) & (offset <= last) for nearest, last in _offset_ranges(offset, first)]

    def expected_from(fitted: Decomposition) -> np.ndarray:
        """A record that was picked on the wrong lobe starts again from where the receivers put it."""
        return fitted.time - record_shifts(flow, fitted, weight, period).mispick

    def pick(rows: np.ndarray) -> None:
        windows = beginnings.around(rows, expected[rows]) * motion
        found = pilots.fine_picks(windows, expected[rows] / step)
        time[rows] = expected[rows] + step * found.time
        weight[rows] = found.weight * (time[rows] > readable_from[rows])

    def stacked_arrivals() -> np.ndarray:
        rows = np.flatnonzero(rounds[0])
        levelled, share = pilots.levelled(beginnings.around(rows, expected[rows]))
        return share**4 @ levelled

    beginnings = _Beginnings(flow, expected_from(equations.fit(time, weight)), period)
    # A record or a receiver that has only long offsets gets its term from the rough onsets.
    weight *= np.where(rounds[0], 1, UNSEEN)
    expected = expected_from(equations.fit(time, weight))
    motion = pilots.first_motion(stacked_arrivals())
    for inside, before in zip(rounds, [rounds[0], *rounds], strict=False):
        expected -= _overtaken_by(expected - trend.at(offset), offset, inside, before, period)
        thread_map(pick, [part for rows in shots if (part := rows[inside[rows]]).size])
        weight[~inside] = 0
        fitted = equations.fit(np.where(weight > 0, time, expected), np.maximum(weight, UNSEEN**2), expected)
        expected = expected_from(fitted)
    weight *= robust_weight(time - expected, 2 * fitted.scatter)
    # A pick counts beside the decomposition as far as it is sure.
    sure = np.clip(2 * weight, 0, 1)
    return FirstBreaks(expected + sure * (time - expected), weight, period, motion * stacked_arrivals())
