"""The typical first arrival of some raw traces, and whether it is a wave that has come through the ground.

This is the picker's first step. It also serves the check of the geometry, and `crs inspect`.
`data` is (trace, sample), `offset` is absolute, and `time` is that of the samples.
"""

from typing import NamedTuple

import numpy as np

from crs.compute.fitting import median_slope
from crs.near_surface import onsets
from crs.near_surface.time_zero import ONSET_ERROR, SLOWEST_WAVE, STEEPENING, too_fast
from crs.preprocess.filters import bandpass
from crs.preprocess.frequency import dominant_frequency

PERIOD_TRACES = 200  # that give the period to a few per cent
CLASS_TRACES = 12  # at least, in a class of offsets
FEWEST_OFFSETS = 4  # that show a trend: two for each of a near and a far slope
HIGHEST = (3.0, 5.0)  # in dominant frequencies, the flank of the low-pass: above it are wind and the air wave
# The trend's mean score. Noise has 0.1, since a path may choose among many steps.
LEAST_SCORE = 0.25
SOUND = (320.0, 355.0)  # m/s in air, from -20 to 40 degrees Celsius
LONGEST_PULSE = 20.0  # periods: a source that sounds for longer is a sweep, whose start cannot be picked
RINGING = 2.0  # times the least power that follows: above it, crosstalk or an air wave has not died away


class TypicalOnsets(NamedTuple):
    """In metres and seconds."""

    offset: np.ndarray  # of each class
    time: np.ndarray
    period: float  # dominant in the arrivals

    def at(self, offset: np.ndarray) -> np.ndarray:
        return np.interp(offset, self.offset, self.time)

    def slowness(self, first: float, last: float) -> float:
        """The typical slope between two offsets."""
        offset = np.linspace(first, last)
        return median_slope(offset, self.at(offset))

    def leaves_the_shot(self) -> bool:
        """Whether the trend starts with the shot, or is steepest near it. A reflection does neither."""
        nearest, third, _, farthest = np.linspace(self.offset[0], self.offset[-1], 4)
        near, far = self.slowness(nearest, third), self.slowness(third, farthest)
        starts_with_shot = abs(self.time[0] - near * nearest) < ONSET_ERROR * self.period
        moves_out = near * (third - nearest) > self.period / 8
        return bool(moves_out and (starts_with_shot or near > STEEPENING * far))

    def interference(self) -> str | None:
        """Name the arrival if it has not come through the ground."""
        if too_fast(self.offset, self.time):
            return "crosstalk"
        slowest, fastest = SOUND
        slowness = self.slowness(self.offset[0], self.offset[-1])
        is_straight = np.abs(self.time - slowness * self.offset).max() < self.period
        return "the air wave" if is_straight and slowest * slowness < 1 < fastest * slowness else None


class FirstArrivals(NamedTuple):
    """The first wave through the ground, and any arrival that is before it."""

    trend: TypicalOnsets | None  # None if the traces do not begin with direct or refracted waves
    refused: TypicalOnsets | None = None  # crosstalk or the air wave
    lasts: float = 0.0  # s for which that hides what comes behind it

    def hidden_until(self, offset: np.ndarray) -> np.ndarray:
        """The end of the refused arrival at these offsets."""
        if self.refused is None:
            return np.full(offset.shape, -np.inf)
        return self.refused.at(offset) + self.lasts


def first_arrivals(data: np.ndarray, offset: np.ndarray, time: np.ndarray) -> FirstArrivals:
    """Find the typical direct or refracted arrival, and look behind crosstalk or an air wave for it."""
    first = typical_onsets(data, offset, time)
    if first is None or not first.interference():
        return FirstArrivals(first if first and first.leaves_the_shot() else None)
    found = FirstArrivals(None, first, _duration(data, first.at(offset), time, first.period))
    # Near the shot the two overlap, so the trend is found farther out, and drawn back to the shot.
    far = offset >= np.median(offset)
    behind = typical_onsets(data[far], offset[far], time, found.hidden_until(offset[far]))
    if behind is None or behind.interference() or not behind.leaves_the_shot():
        return found
    intercept = behind.time[0] - behind.offset[0] * behind.slowness(behind.offset[0], behind.offset[-1])
    trend = TypicalOnsets(np.r_[0, behind.offset], np.r_[intercept, behind.time], behind.period)
    return found._replace(trend=trend)


def typical_onsets(
    data: np.ndarray,
    offset: np.ndarray,
    time: np.ndarray,
    after: np.ndarray | float = -np.inf,
    slowest: float = SLOWEST_WAVE,
) -> TypicalOnsets | None:
    """Find the first clear rise of energy, whatever it is, and then the period of that arrival itself.

    It is sought `after` a time on each trace, and may move out as slowly as `slowest`, in m/s.
    """
    live = data.any(axis=1)
    data, offset, after = data[live], offset[live], np.broadcast_to(after, live.shape)[live]
    if np.unique(offset).size < FEWEST_OFFSETS:
        return None
    interval = time[1] - time[0]
    period = raw_period(data, interval)
    for _ in range(2):
        period = min(period, (time[-1] - time[0]) / 4)
        scores = onsets.onset_scores(
            smoothed(data, interval, period), period / interval, (after - time[0]) / interval
        )
        trend, score = _best_path(scores, offset, time[0], period, slowest)
        period = _period_after(data, trend.at(offset), time, period)
    return trend._replace(period=period) if score > LEAST_SCORE else None


def raw_period(data: np.ndarray, interval: float) -> float:
    """The dominant period of whole traces, in seconds."""
    return 1 / dominant_frequency(data[:: 1 + len(data) // PERIOD_TRACES], interval)


def smoothed(data: np.ndarray, interval: float, period: float) -> np.ndarray:
    passed, stopped = np.array(HIGHEST) / period
    return bandpass(data, interval, (0, 0, passed, stopped)) if passed < 0.5 / interval else data


def _duration(data: np.ndarray, onset: np.ndarray, time: np.ndarray, period: float) -> float:
    """The seconds until an arrival has died away, on those traces that have no other just then."""
    from scipy.ndimage import uniform_filter1d

    lags = period * np.arange(1, LONGEST_PULSE, 1 / 2)
    live = data.any(axis=1)
    window = max(round(period / (time[1] - time[0])), 2)
    power = np.abs(uniform_filter1d(data[live].astype(float) ** 2, window, axis=1)) + 1e-300
    after = np.array([np.interp(at + lags, time, row) for at, row in zip(onset[live], power, strict=True)])
    quiet = np.quantile(after / after[:, :1], 1 / 4, axis=0)
    return float(lags[np.argmax(quiet <= RINGING * quiet.min())])


def _best_path(
    scores: np.ndarray, offset: np.ndarray, start: float, period: float, slowest: float
) -> tuple[TypicalOnsets, float]:
    """The onsets of the classes of offset, and their mean score in the nearer half."""
    order = np.argsort(offset, kind="stable")
    classes = np.array_split(order, int(np.clip(len(order) // CLASS_TRACES, FEWEST_OFFSETS, 200)))
    by_class = np.array([scores[members].mean(axis=0) for members in classes])
    offsets = np.array([offset[members].mean() for members in classes])
    step = period / onsets.STEPS
    largest_steps = np.ceil(np.diff(offsets) / slowest / step).astype(int)
    path = onsets.rising_path(by_class, largest_steps)
    on_path = by_class[np.arange(len(classes)), path]
    # The path is arbitrary before the first class that has an onset.
    seen = slice(min(np.argmax(on_path > LEAST_SCORE), len(classes) - FEWEST_OFFSETS), None)
    time = _never_slowing(offsets[seen], start + step * path[seen], period)
    return TypicalOnsets(offsets[seen], time, period), on_path[: len(classes) // 2].mean()


def _never_slowing(offset: np.ndarray, time: np.ndarray, period: float) -> np.ndarray:
    """Where the first arrival fades and the onsets jump to a later wave, go on at the mean speed so far.

    A first arrival's mean speed cannot fall with offset, since the quickest way across a short distance can
    be taken twice. It is counted from a period before the shot, where a zero-phase wavelet may begin.
    """
    near = offset <= np.median(offset)
    intercept = np.median(time[near] - median_slope(offset[near], time[near]) * offset[near])
    begin = min(intercept, time[0], 0) - period
    distance = np.maximum(offset, 1e-9)
    return begin + distance * np.minimum.accumulate((time - begin) / distance)


def _period_after(data: np.ndarray, onset: np.ndarray, time: np.ndarray, period: float) -> float:
    """The period at which the spectrum of the two periods after the onsets is centred."""
    interval = time[1] - time[0]
    length = max(round(3 * period / interval), 4)
    first = np.rint((onset - period - time[0]) / interval).astype(int).clip(-length, time.size)
    padded = np.pad(data, ((0, 0), (length, length)))
    windows = np.take_along_axis(padded, length + first[:, None] + np.arange(length), axis=1).astype(float)
    windows = (windows - windows.mean(axis=1, keepdims=True)) * np.hanning(length + 2)[1:-1]
    power = np.abs(np.fft.rfft(windows, 4 * length)) ** 2
    typical = np.median(power / (power.sum(axis=1, keepdims=True) + 1e-300), axis=0) ** 2
    frequency = np.average(np.fft.rfftfreq(4 * length, interval), weights=typical + 1e-300)
    return float(f"{max(1 / frequency, 3 * interval):.3g}")
