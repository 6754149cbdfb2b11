"""The copy of the traces that searches work on: about ten samples to a period, and of even amplitude.

With that sampling the fixed eight-sample window spans most of a period on any survey. Statics of
over half a period leave no event in the full band, so a search can also run on the low band or, where
the source had none, on the traces' envelopes.
"""

from typing import Literal, NamedTuple

import numpy as np

from crs.compute.jit import kernel
from crs.compute.vector import LANES, lane_numbers, load, store, total
from crs.core.semblance import MARGIN
from crs.core.survey import Survey

Band = Literal["full", "low", "envelope"]
LONGER: dict[Band, float] = {"full": 1.0, "low": 2.3, "envelope": 3.0}  # each band's period over the data's
GAIN_REACH = 6  # vectors on either side that set the gain: about five periods


class Balanced(NamedTuple):
    samples: np.ndarray  # (trace, padded sample); the first real sample is at MARGIN
    interval: float  # s
    period: float  # samples
    shift: np.ndarray  # by trace, as in `Windows`
    first: np.ndarray
    last: np.ndarray


def band_interval(interval: float, period: float, band: Band) -> float:
    return interval if band == "full" and 8 <= period / interval <= 12 else period * LONGER[band] / 10


def balance(survey: Survey, period: float, band: Band = "full", even: bool = True) -> Balanced:
    """Resample all of the survey's traces for a dominant period in seconds, and even out their amplitudes."""
    interval = band_interval(survey.interval, period, band)
    ratio, traces = interval / survey.interval, survey.traces
    count = int((survey.data.shape[1] - 1) / ratio) + 1
    first = np.ceil(traces["first_live"].to_numpy() / ratio)
    last = np.minimum(np.floor(traces["last_live"].to_numpy() / ratio), count - 1)
    # An odd number of cache lines in each row keeps the traces' windows out of one cache set.
    samples = np.zeros((len(traces), ((count + 2 * MARGIN + 15) // 16 | 1) * 16), np.float32)
    if ratio == 1 and band == "full":
        samples[:, MARGIN : MARGIN + count] = survey.data
    else:
        data = np.abs(survey.data) if band == "envelope" else survey.data
        data = np.pad(data, ((0, 0), (0, LANES)))
        _resample(data, *_taps(survey.data.shape[1], count, ratio, period / survey.interval, band), samples)
    if band == "envelope":  # in which the edge of a mute would be the best event of all
        first, last, sample = first + 6, last - 6, np.arange(samples.shape[1]) - MARGIN
        samples *= (sample >= first[:, None]) & (sample <= last[:, None])
    if even:
        _even_out(samples, first.astype(np.int64), last.astype(np.int64))
    shift = (traces["delay"].to_numpy() - survey.start) / interval
    return Balanced(samples, interval, period * LONGER[band] / interval, shift, first, last)


def _taps(size: int, count: int, ratio: float, period: float, band: Band) -> tuple[np.ndarray, np.ndarray]:
    """For each new sample, the first old one that it draws on, and the weights from there on."""
    width = (
        period * np.sqrt(LONGER[band] ** 2 - 1) / (np.pi * np.sqrt(2))
    )  # makes a Ricker wavelet that much longer
    reach = 4 * max(ratio, 1) if band == "full" else 4 * width
    length = min(int(2 * reach) + 2, size)
    centre = ratio * np.arange(count)
    start = np.clip(np.floor(centre - reach), 0, size - length).astype(np.int64)
    lag = start[:, None] + np.arange(length) - centre[:, None]
    if band == "full":
        taps = np.sinc(lag / max(ratio, 1)) * np.sinc(lag / reach) * (np.abs(lag) < reach)
    else:
        taps = np.exp(-0.5 * (lag / width) ** 2)
        if band == "envelope":  # which has a mean to lose
            taps *= (taps * lag**2).sum(1, keepdims=True) / taps.sum(1, keepdims=True) - lag**2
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
    """A slow automatic gain to unit RMS, which is held to 40 dB above the trace's mean gain."""
    vectors = samples.shape[1] // LANES
    energy, live = np.zeros(vectors + 2 * GAIN_REACH + 1), np.zeros(vectors + 2 * GAIN_REACH + 1)
    for trace in range(len(samples)):
        row, whole = trace * samples.shape[1], 1e-300
        for j in range(vectors):
            values = load(samples, row + j * LANES)
            energy[GAIN_REACH + j] = total(values * values)
            whole += energy[GAIN_REACH + j]
            start = j * LANES - MARGIN
            live[GAIN_REACH + j] = max(min(start + LANES, last[trace] + 1) - max(start, first[trace]), 0)
        least, before = 1e-4 * whole / samples.shape[1] + 1e-60, 0.0
        for j in range(vectors + 1):  # the gain at the start of vector j
            near, count = 0.0, 1e-9
            for k in range(2 * GAIN_REACH):
                weight = GAIN_REACH - abs(k + 0.5 - GAIN_REACH)
                near, count = near + weight * energy[j + k], count + weight * live[j + k]
            gain = 1 / np.sqrt(near / count + least)
            if j > 0:
                at = row + (j - 1) * LANES
                store(samples, at, load(samples, at) * (before + (gain - before) / LANES * lane_numbers()))
            before = gain
