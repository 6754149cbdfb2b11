"""First breaks on every trace: rough onsets, then fine picks around what all picks agree on."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.fitting import robust_weight
from crs.compute.parallel import thread_map
from crs.core.messages import warn
from crs.core.survey import absolute_offset
from crs.near_surface import onsets, pilots
from crs.near_surface.decomposition import BreakEquations
from crs.near_surface.first_arrivals import median_slope
from crs.near_surface.time_zero import SLOWEST_WAVE, too_fast
from crs.preprocess import filters, steps
from crs.preprocess.flow import Flow
from crs.preprocess.frequency import dominant_frequency
from crs.preprocess.hum import remove_hum
from crs.preprocess.shots import all_shots, some_shots

SAMPLE_SHOTS = 24  # that give the period and the line's trend
PERIOD_TRACES = 200  # that give the period to a few per cent
CLASS_TRACES = 12  # at least, in a class of offsets of that trend
HIGHEST = (3.0, 5.0)  # in dominant frequencies, the flank of the low-pass: above it are wind and the air wave
# The trend's mean score. Noise has 0.1, since a path may choose among many steps.
LEAST_SCORE = 0.25
# The first lobe fades with offset, and the rough onsets then jump to later ones. So it is followed outwards.
FIRST_REACH = 0.15  # of the longest offset, but at least as far as the nearest so many receivers
FIRST_RECEIVERS = 8
GROWTH = 1.25  # of the reach, from round to round
SETTLING = 2  # further rounds at the first reach and at the last; each moves a pick by up to half a period
UNSEEN = 3e-3  # the weight of a time that only holds what nothing else does
# What is kept of each trace for the fine picks, in periods around and before its rough onset.
KEPT_PERIODS, KEPT_EARLIER, KEPT_PER_PERIOD = 10, 1.5, 14
CROSSTALK = (
    "The first energy reaches all offsets at once, faster than any wave in the ground. It is crosstalk from "
    "the shot, unless the coordinates are too large, and is not picked. Give `near_surface_velocity`."
)


class FirstBreaks(NamedTuple):
    """For each trace of the flow. Times are the records' own, with any trigger errors still in them."""

    time: np.ndarray  # s
    weight: np.ndarray  # 0 to 1; a trace without a break has 0, and the time that the others suggest
    period: float  # s, dominant in the first arrivals
    to_peak: float  # s from the break to the second lobe, where a zero-phase wavelet has its time


class TypicalOnsets(NamedTuple):
    """The typical onset along the whole line."""

    offset: np.ndarray
    time: np.ndarray
    period: float

    def at(self, traces: pd.DataFrame) -> np.ndarray:
        return np.interp(absolute_offset(traces), self.offset, self.time)


def pick_first_breaks(flow: Flow) -> FirstBreaks | None:
    """Pick where the first arrival begins.

    Args:
        flow: Of the raw traces, with no step but correlation and the corrections of polarity.

    Returns:
        The picks, or None if the traces do not begin with direct or refracted waves.
    """
    traces = flow.geometry.traces
    trend = find_trend(flow)
    if trend is None:
        return None
    period = trend.period
    shots = all_shots(traces)
    time, weight = np.zeros(len(traces)), np.zeros(len(traces))

    def pick_roughly(rows: np.ndarray) -> None:
        scores = onsets.onset_scores(_read(flow, rows, period), period / flow.interval)
        path = onsets.path_along(scores, (trend.at(traces.iloc[rows]) - flow.time[0]) * onsets.STEPS / period)
        time[rows] = flow.time[0] + path * period / onsets.STEPS
        weight[rows] = scores[np.arange(rows.size), path].clip(0) ** 2

    thread_map(pick_roughly, shots)
    return _refined(flow, shots, time, weight, period)


def find_trend(flow: Flow) -> TypicalOnsets | None:
    """Find the typical onsets in a sample of the shots, and then the period of the arrivals themselves."""
    traces = flow.geometry.traces
    shots = some_shots(traces, SAMPLE_SHOTS)
    rows = np.concatenate(shots)
    offset = absolute_offset(traces)[rows]
    data = np.concatenate([_read(flow, shot) for shot in shots])
    live = data.any(axis=1)
    data, offset = data[live], offset[live]
    if np.unique(offset).size < 4:
        return None
    period = raw_period(flow)
    for _ in range(2):
        period = min(period, (flow.time[-1] - flow.time[0]) / 4)
        trend, score = _trend(_smoothed(data, flow.interval, period), offset, flow, period)
        period = _period_after(data, np.interp(offset, trend.offset, trend.time), flow, period)
    if score <= LEAST_SCORE:
        return None
    if too_fast(trend.offset, trend.time):
        warn(CROSSTALK)
        return None
    return trend._replace(period=period) if _leaves_the_shot(trend) else None


def raw_period(flow: Flow) -> float:
    """The dominant period of whole traces, in seconds."""
    rows = np.concatenate(some_shots(flow.geometry.traces, SAMPLE_SHOTS))
    return 1 / dominant_frequency(_read(flow, rows[:: 1 + rows.size // PERIOD_TRACES]), flow.interval)


def _trend(data: np.ndarray, offset: np.ndarray, flow: Flow, period: float) -> tuple[TypicalOnsets, float]:
    scores = onsets.onset_scores(data, period / flow.interval)
    order = np.argsort(offset, kind="stable")
    classes = np.array_split(order, int(np.clip(len(order) // CLASS_TRACES, 2, 200)))
    by_class = np.array([scores[members].mean(axis=0) for members in classes])
    offsets = np.array([offset[members].mean() for members in classes])
    step = period / onsets.STEPS
    path = onsets.rising_path(by_class, np.ceil(np.diff(offsets) / SLOWEST_WAVE / step).astype(int))
    nearer_half = np.arange(len(classes) // 2)
    score = by_class[nearer_half, path[nearer_half]].mean()
    return TypicalOnsets(offsets, flow.time[0] + step * path, period), score


def _period_after(data: np.ndarray, onset: np.ndarray, flow: Flow, period: float) -> float:
    """The period at which the spectrum of the two periods after the onsets is centred."""
    length = 3 * pilots.PERIOD
    middle = (onset + period / 2 - flow.time[0]) / flow.interval
    step = period / pilots.PERIOD
    windows = pilots.cut(data, middle, step / flow.interval, length)
    windows = (windows - windows.mean(axis=1, keepdims=True)) * np.hanning(length)
    power = np.abs(np.fft.rfft(windows, 4 * length)) ** 2
    typical = np.median(power / (power.sum(axis=1, keepdims=True) + 1e-300), axis=0) ** 2
    frequency = np.average(np.fft.rfftfreq(4 * length, step), weights=typical + 1e-300)
    return float(f"{max(1 / frequency, 3 * flow.interval):.3g}")


def _leaves_the_shot(trend: TypicalOnsets) -> bool:
    """Whether the trend is steepest near the shot, as direct and refracted waves are."""
    nearest, third, _, farthest = np.linspace(trend.offset[0], trend.offset[-1], 4)

    def slope(first: float, last: float) -> float:
        offset = np.linspace(first, last)
        return median_slope(offset, np.interp(offset, trend.offset, trend.time))

    near, far = slope(nearest, third), slope(third, farthest)
    return bool(near > 0.75 * far and near * (third - nearest) > trend.period / 8)


def _read(flow: Flow, rows: np.ndarray, period: float | None = None) -> np.ndarray:
    data = steps.process(flow, flow.geometry.traces.iloc[rows]).data
    data = remove_hum(data - np.median(data, axis=1, keepdims=True), flow.interval)
    return _smoothed(data, flow.interval, period) if period else data


def _smoothed(data: np.ndarray, interval: float, period: float) -> np.ndarray:
    passed, stopped = np.array(HIGHEST) / period
    return filters.bandpass(data, interval, (0, 0, passed, stopped)) if passed < 0.5 / interval else data


def _reaches(offset: np.ndarray) -> list[float]:
    nearest = np.quantile(offset[offset > 0], 0.01)
    reaches = [max(FIRST_REACH * offset.max(), offset.min() + FIRST_RECEIVERS * nearest)] * (1 + SETTLING)
    while reaches[-1] < offset.max():
        reaches.append(GROWTH * reaches[-1])
    return reaches + reaches[-1:] * SETTLING


class _Beginnings:
    """The early part of every trace, at the few samples to a period that the low-pass leaves it needing."""

    def __init__(self, flow: Flow, shots: list[np.ndarray], rough: np.ndarray, period: float) -> None:
        self.step = period / KEPT_PER_PERIOD
        self.middle = rough - KEPT_EARLIER * period
        self.period = period
        self.samples = np.zeros((rough.size, KEPT_PERIODS * KEPT_PER_PERIOD), np.float32)

        def keep(rows: np.ndarray) -> None:
            middle = (self.middle[rows] - flow.time[0]) / flow.interval
            data = _read(flow, rows, period)
            kept = pilots.cut(data, middle, self.step / flow.interval, self.samples.shape[1])
            self.samples[rows] = kept / (np.abs(kept).max(axis=1, keepdims=True) + np.float32(1e-37))

        thread_map(keep, shots)

    def around(self, rows: np.ndarray, time: np.ndarray) -> np.ndarray:
        middle = self.samples.shape[1] // 2 + (time - self.middle[rows]) / self.step
        return pilots.cut(self.samples[rows], middle, KEPT_PER_PERIOD / pilots.PERIOD, 2 * pilots.MIDDLE)


def _refined(
    flow: Flow, shots: list[np.ndarray], time: np.ndarray, weight: np.ndarray, period: float
) -> FirstBreaks:
    """Pick around the decomposition and agree anew, ever farther out. `time` and `weight` are overwritten."""
    traces = flow.geometry.traces
    offset = absolute_offset(traces)
    step = period / pilots.PERIOD
    equations = BreakEquations(flow.geometry, period)
    reaches = _reaches(offset)
    beginnings = _Beginnings(flow, shots, equations.fit(time, weight).time, period)
    # A record or a receiver that has only long offsets gets its term from the rough onsets.
    weight *= np.where(offset <= reaches[0], 1, UNSEEN)
    agreed = equations.fit(time, weight)

    def pick(rows: np.ndarray) -> None:
        windows = beginnings.around(rows, agreed.time[rows]) * motion
        found = pilots.fine_picks(windows, agreed.time[rows] / step)
        time[rows] = agreed.time[rows] + step * found.time
        weight[rows] = found.weight

    near = np.flatnonzero(offset <= reaches[0])
    levelled, share = pilots.levelled(beginnings.around(near, agreed.time[near]))
    motion = pilots.first_motion(share**4 @ levelled)
    for reach in reaches:
        thread_map(pick, [part for rows in shots if (part := rows[offset[rows] <= reach]).size])
        weight[offset > reach] = 0
        before = agreed.time
        agreed = equations.fit(np.where(weight > 0, time, before), np.maximum(weight, UNSEEN**2), before)
    levelled, share = pilots.levelled(beginnings.around(near, agreed.time[near]))
    to_peak = step * pilots.second_lobe(motion * share**4 @ levelled)
    weight *= robust_weight(time - agreed.time, 2 * agreed.scatter)
    # A pick counts beside the decomposition as far as it is sure.
    sure = np.clip(2 * weight, 0, 1)
    return FirstBreaks(agreed.time + sure * (time - agreed.time), weight, period, to_peak)
