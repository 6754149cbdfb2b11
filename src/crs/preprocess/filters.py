"""Filters along time. `data` is (trace, sample), float32; times are seconds and frequencies Hz."""

from fractions import Fraction

import numpy as np

SHIFT_MARGIN = 32  # zeros beyond the largest shift, in which a fractional shift's ringing dies down
LARGEST_DENOMINATOR = 1000  # of a resampling ratio, since the anti-alias filter grows with its terms


def _padded(samples: int) -> int:
    from scipy.fft import next_fast_len

    return next_fast_len(samples, real=True)


def _filtered(data: np.ndarray, response: np.ndarray, size: int) -> np.ndarray:
    """The traces, padded to `size` samples, times a frequency response, and cut back to their length."""
    return np.fft.irfft(np.fft.rfft(data, size) * response, size)[:, : data.shape[1]]


def bandpass(data: np.ndarray, interval: float, corners: tuple[float, float, float, float]) -> np.ndarray:
    """Zero phase, with sine-squared flanks between the corners."""
    size = _padded(2 * data.shape[1])
    low_cut, low_pass, _, _ = corners
    at_corners = [1 if low_pass == 0 else 0, 1, 1, 0]  # a low-pass keeps 0 Hz
    ramp = np.interp(np.fft.rfftfreq(size, interval), corners, at_corners, left=0, right=0)
    if low_cut > 0:  # a constant would become a step at each end of the padded trace
        data = data - data.mean(axis=1, keepdims=True)
    gain = np.sin(np.pi / 2 * ramp).astype(np.float32) ** 2
    return _filtered(data, gain, size)


def shift(data: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Delay each trace by its own number of samples, whole or not."""
    size = _padded(data.shape[1] + int(np.abs(samples).max()) + SHIFT_MARGIN)
    turn = np.outer(samples, -2 * np.pi * np.fft.rfftfreq(size)).astype(np.float32)
    return _filtered(data, np.cos(turn) + 1j * np.sin(turn), size)


def resampling_ratio(interval: float, wanted: float) -> Fraction:
    """New samples for each old one."""
    return 1 / Fraction(wanted / interval).limit_denominator(LARGEST_DENOMINATOR)


def resample(data: np.ndarray, ratio: Fraction) -> np.ndarray:
    """With an anti-alias filter. The first sample keeps its time, and none is made beyond the last."""
    from scipy.signal import resample_poly

    result = resample_poly(data, ratio.numerator, ratio.denominator, axis=1, padtype="edge")
    return result[:, : int((data.shape[1] - 1) * ratio) + 1].astype(np.float32)


def linear_sweep(
    frequencies: tuple[float, float], length: float, taper: float, interval: float
) -> np.ndarray:
    """A sine that runs evenly from the first frequency to the second, with a ramp of `taper` at each end."""
    start, end = frequencies
    time = interval * np.arange(round(length / interval))
    phase = 2 * np.pi * time * (start + (end - start) * time / (2 * length))
    ramp = np.minimum(np.minimum(time, length - time) / max(taper, 1e-12), 1)
    return (np.sin(phase) * np.sin(np.pi / 2 * ramp) ** 2).astype(np.float32)


def correlate(data: np.ndarray, sweeps: np.ndarray) -> np.ndarray:
    """With one sweep or one for each trace, at lags where all of it is recorded. An echo keeps its size."""
    size = _padded(data.shape[1])
    sweeps = sweeps / np.maximum(np.sum(sweeps**2, axis=-1, keepdims=True), np.float32(1e-30))
    result = np.fft.irfft(np.fft.rfft(data, size) * np.fft.rfft(sweeps, size).conj(), size)
    return result[:, : data.shape[1] - sweeps.shape[-1] + 1]


def autocorrelations(data: np.ndarray, design: np.ndarray, lags: int) -> np.ndarray:
    """The first lags of each trace, after weighting by `design`."""
    size = _padded(data.shape[1] + lags)
    return np.fft.irfft(np.abs(np.fft.rfft(data.astype(float) * design, size)) ** 2, size)[:, :lags]


def deconvolve(
    data: np.ndarray, correlations: np.ndarray, gap: int, white_noise: float, zero_phase: bool = False
) -> np.ndarray:
    """Subtract what earlier samples predict `gap` samples ahead; a gap of 1 spikes.

    The Wiener filter of each trace comes from its row of `correlations`, and is as long.
    """
    from scipy.linalg import solve_toeplitz

    length = correlations.shape[1] - gap
    size = _padded(data.shape[1] + gap + length)
    filters = np.zeros((len(data), gap + length), np.float32)
    filters[:, 0] = 1
    for row in np.flatnonzero(correlations[:, 0] > 0):
        correlation = correlations[row] / correlations[row, 0]
        column = np.r_[1 + white_noise, correlation[1:length]]
        filters[row, gap:] = -solve_toeplitz(column, correlation[gap:], check_finite=False)
    response = np.fft.rfft(filters, size)
    return _filtered(data, np.abs(response) if zero_phase else response, size)
