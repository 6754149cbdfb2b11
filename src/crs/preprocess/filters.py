"""Filters along time. `data` is (trace, sample), float32; times are seconds and frequencies Hz."""

from fractions import Fraction

import numpy as np


def _padded(samples: int) -> int:
    from scipy.fft import next_fast_len

    return next_fast_len(samples, real=True)


def bandpass(data: np.ndarray, interval: float, corners: tuple[float, float, float, float]) -> np.ndarray:
    """Zero phase, with sine-squared flanks between the corners."""
    size = _padded(2 * data.shape[1])
    ramp = np.interp(np.fft.rfftfreq(size, interval), corners, [corners[1] == 0, 1, 1, 0], left=0, right=0)
    if corners[0] > 0:  # a constant would become a step at each end of the padded trace
        data = data - data.mean(axis=1, keepdims=True)
    gain = np.sin(np.pi / 2 * ramp).astype(np.float32) ** 2
    return np.fft.irfft(np.fft.rfft(data, size) * gain, size)[:, : data.shape[1]]


def shift(data: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Delay each trace by its own number of samples, whole or not."""
    size = _padded(data.shape[1] + int(np.abs(samples).max()) + 32)
    turn = np.outer(samples, -2 * np.pi * np.fft.rfftfreq(size)).astype(np.float32)
    return np.fft.irfft(np.fft.rfft(data, size) * (np.cos(turn) + 1j * np.sin(turn)), size)[
        :, : data.shape[1]
    ]


def resampling_ratio(interval: float, wanted: float) -> Fraction:
    """New samples for each old one."""
    return 1 / Fraction(wanted / interval).limit_denominator(1000)


def resample(data: np.ndarray, ratio: Fraction) -> np.ndarray:
    """With an anti-alias filter. The first sample keeps its time, and none is made beyond the last."""
    from scipy.signal import resample_poly

    result = resample_poly(data, ratio.numerator, ratio.denominator, axis=1, padtype="edge")
    return result[:, : int((data.shape[1] - 1) * ratio) + 1].astype(np.float32)


def linear_sweep(
    frequencies: tuple[float, float], length: float, taper: float, interval: float
) -> np.ndarray:
    time = interval * np.arange(round(length / interval))
    phase = 2 * np.pi * time * (frequencies[0] + (frequencies[1] - frequencies[0]) * time / (2 * length))
    ramp = np.minimum(np.minimum(time, length - time) / max(taper, 1e-12), 1)
    return (np.sin(phase) * np.sin(np.pi / 2 * ramp) ** 2).astype(np.float32)


def correlate(data: np.ndarray, sweeps: np.ndarray) -> np.ndarray:
    """With one sweep or one for each trace, at lags where all of it is recorded. An echo keeps its size."""
    size = _padded(data.shape[1])
    sweeps = sweeps / np.maximum(np.sum(sweeps**2, axis=-1, keepdims=True), np.float32(1e-30))
    result = np.fft.irfft(np.fft.rfft(data, size) * np.fft.rfft(sweeps, size).conj(), size)
    return result[:, : data.shape[1] - sweeps.shape[-1] + 1]


def deconvolve(data: np.ndarray, design: np.ndarray, gap: int, length: int, white_noise: float) -> np.ndarray:
    """Subtract what `length` earlier samples predict `gap` samples ahead; a gap of 1 spikes.

    The Wiener filter of each trace comes from its autocorrelation, after weighting by `design`.
    """
    from scipy.linalg import solve_toeplitz

    size = _padded(data.shape[1] + gap + length)
    correlations = np.fft.irfft(np.abs(np.fft.rfft(data.astype(float) * design, size)) ** 2, size)
    filters = np.zeros((len(data), gap + length), np.float32)
    filters[:, 0] = 1
    for row in np.flatnonzero(correlations[:, 0] > 0):
        correlation = correlations[row, : gap + length] / correlations[row, 0]
        column = np.r_[1 + white_noise, correlation[1:length]]
        filters[row, gap:] = -solve_toeplitz(column, correlation[gap:], check_finite=False)
    return np.fft.irfft(np.fft.rfft(data, size) * np.fft.rfft(filters, size), size)[:, : data.shape[1]]
