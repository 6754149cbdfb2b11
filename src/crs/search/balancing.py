"""The copy of the traces that searches work on: about ten samples to a period, and of even amplitude.

With that sampling the fixed eight-sample window spans most of a period on any survey. Statics of
over half a period leave no event in the full band, so a search can also run on the low band or, where
the source had none, on the traces' envelopes.
"""

from typing import Literal, NamedTuple

import numpy as np

from crs.compute.jit import kernel
from crs.compute.vector import LANES, lane_numbers, load, store, total
from crs.core.survey import Survey
from crs.search.semblance import MARGIN

Band = Literal["full", "low", "envelope"]
# Each band's period over the data's. Half of the low band's period is about the largest static that is
# allowed by default, and an envelope is as long as its wavelet.
PERIOD_FACTOR: dict[Band, float] = {"full": 1.0, "low": 2.3, "envelope": 3.0}
SAMPLES_PER_PERIOD = 10
NEAR_ENOUGH = (8, 12)  # samples to a period: such data are not resampled
FILTER_REACH = 4  # on each side: zero crossings of the sinc, or standard deviations of the Gaussian
ENVELOPE_MARGIN = 6  # samples next to a mute, whose edge would be the best event of an envelope
GAIN_REACH = 6  # vectors on each side that set the gain: five periods, so that it does not follow a wavelet
QUIETEST = 1e-4  # of a trace's mean energy: the gain stays within 40 dB of the trace's mean gain
CACHE_LINE = 16  # samples


class Balanced(NamedTuple):
    samples: np.ndarray  # (trace, padded sample); the first real sample is at MARGIN
    interval: float  # s
    period: float  # samples
    shift: np.ndarray  # by trace, as in `Windows`
    first: np.ndarray
    last: np.ndarray


def band_interval(interval: float, period: float, band: Band) -> float:
    """The balanced traces' sample interval, from the data's interval and dominant period, all in seconds."""
    fewest, most = NEAR_ENOUGH
    if band == "full" and fewest <= period / interval <= most:
        return interval
    return period * PERIOD_FACTOR[band] / SAMPLES_PER_PERIOD


def balance(survey: Survey, period: float, band: Band = "full", even: bool = True) -> Balanced:
    """Resample all of the survey's traces for a dominant period in seconds, and even out their amplitudes."""
    traces = survey.traces
    interval = band_interval(survey.interval, period, band)
    ratio = interval / survey.interval
    count = int((survey.data.shape[1] - 1) / ratio) + 1
    first = np.ceil(traces["first_live"].to_numpy() / ratio)
    last = np.minimum(np.floor(traces["last_live"].to_numpy() / ratio), count - 1)
    # An odd number of cache lines in each row keeps the traces' windows out of one cache set.
    cache_lines = -(-(count + 2 * MARGIN) // CACHE_LINE) | 1
    samples = np.zeros((len(traces), cache_lines * CACHE_LINE), np.float32)
    if ratio == 1 and band == "full":
        samples[:, MARGIN : MARGIN + count] = survey.data
    else:
        data = np.abs(survey.data) if band == "envelope" else survey.data
        start, taps = _filter(survey.data.shape[1], count, ratio, period / survey.interval, band)
        _resample(np.pad(data, ((0, 0), (0, LANES))), start, taps, samples)
    if band == "envelope":
        first, last = first + ENVELOPE_MARGIN, last - ENVELOPE_MARGIN
        sample = np.arange(samples.shape[1]) - MARGIN
        samples *= (sample >= first[:, None]) & (sample <= last[:, None])
    if even:
        _even_out(samples, first.astype(np.int64), last.astype(np.int64))
    shift = (traces["delay"].to_numpy() - survey.start) / interval
    return Balanced(samples, interval, period * PERIOD_FACTOR[band] / interval, shift, first, last)


def _filter(
    old_count: int, new_count: int, ratio: float, period: float, band: Band
) -> tuple[np.ndarray, np.ndarray]:
    """For each new sample, the first old one that it draws on, and the weights from there on.

    `ratio` is the new interval, and `period` the data's, both in old samples.
    """
    if band == "full":
        width = max(ratio, 1)  # between the sinc's zero crossings
    else:  # of the Gaussian that makes a Ricker wavelet longer by the band's factor
        width = period * np.sqrt(PERIOD_FACTOR[band] ** 2 - 1) / (np.pi * np.sqrt(2))
    reach = FILTER_REACH * width
    length = min(int(2 * reach) + 2, old_count)
    centre = ratio * np.arange(new_count)
    start = np.clip(np.floor(centre - reach), 0, old_count - length).astype(np.int64)
    lag = start[:, None] + np.arange(length) - centre[:, None]
    if band == "full":  # Lanczos's windowed sinc
        taps = np.sinc(lag / width) * np.sinc(lag / reach) * (np.abs(lag) < reach)
    else:
        taps = np.exp(-0.5 * (lag / width) ** 2)
    if band == "envelope":  # a Ricker wavelet, unlike a Gaussian, removes the envelope's mean
        variance = (taps * lag**2).sum(axis=1, keepdims=True) / taps.sum(axis=1, keepdims=True)
        taps *= variance - lag**2
    return start, np.pad(taps, ((0, 0), (0, -length % LANES))).astype(np.float32)


@kernel
def _resample(data: np.ndarray, start: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    length = taps.shape[1]
    for trace in range(len(data)):
        for k in range(len(start)):
            at = trace * data.shape[1] + start[k]
            sums = load(data, at) * load(taps, k * length)
            for j in range(LANES, length, LANES):
                sums += load(data, at + j) * load(taps, k * length + j)
            out[trace, MARGIN + k] = total(sums)


@kernel
def _even_out(samples: np.ndarray, first: np.ndarray, last: np.ndarray) -> None:
    """A slow automatic gain to unit RMS. It is set at the start of each vector, and is linear between."""
    stride = samples.shape[1]
    vectors = stride // LANES
    energy = np.zeros(vectors + 2 * GAIN_REACH + 1)  # of each vector, with zeros around the trace
    live = np.zeros(vectors + 2 * GAIN_REACH + 1)  # and its number of live samples
    gain = np.zeros(vectors + 1)
    for trace in range(len(samples)):
        row = trace * stride
        trace_energy = 1e-300
        for j in range(vectors):
            values = load(samples, row + j * LANES)
            energy[GAIN_REACH + j] = total(values * values)
            trace_energy += energy[GAIN_REACH + j]
            start = j * LANES - MARGIN
            live[GAIN_REACH + j] = max(min(start + LANES, last[trace] + 1) - max(start, first[trace]), 0)
        least_power = QUIETEST * trace_energy / stride + 1e-60
        for j in range(vectors + 1):  # kept apart from the next loop, so that it vectorises
            near_energy = 0.0
            near_live = 1e-9
            for k in range(2 * GAIN_REACH):
                triangle = GAIN_REACH - abs(k + 0.5 - GAIN_REACH)
                near_energy += triangle * energy[np.uint64(j + k)]
                near_live += triangle * live[np.uint64(j + k)]
            gain[j] = 1 / np.sqrt(near_energy / near_live + least_power)
        for j in range(vectors):
            at = row + j * LANES
            gains = gain[j] + (gain[j + 1] - gain[j]) / LANES * lane_numbers()
            store(samples, at, load(samples, at) * gains)
