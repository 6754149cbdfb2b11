"""Zero-phase wavelets of unit height, as functions of time in periods, and traces made of them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

Wavelet = Callable[[np.ndarray], np.ndarray]

HALF_LENGTH = 2.0  # periods; both wavelets are below 1e-4 beyond it


def ricker(periods: np.ndarray) -> np.ndarray:
    square = (np.pi * periods) ** 2
    return (1 - 2 * square) * np.exp(-square)


def gabor(periods: np.ndarray) -> np.ndarray:
    """exp(-(wt / 4)^2) cos(wt)."""
    phase = 2 * np.pi * periods
    return np.exp(-((phase / 4) ** 2)) * np.cos(phase)


def render(
    arrivals: pd.DataFrame, count: int, time: np.ndarray, frequency: float, wavelet: Wavelet = ricker
) -> np.ndarray:
    """Make `count` traces with a wavelet at each arrival. Each caustic rotates its phase by 90 degrees."""
    data = np.zeros((count, len(time)), np.float32)
    for caustics, rays in arrivals.groupby("caustics"):
        part = _sum_wavelets(rays, count, time, frequency, wavelet)
        if caustics:
            turned = np.fft.rfft(part, 2 * len(time)) * np.complex64(1j**caustics)
            part = np.fft.irfft(turned)[:, : len(time)]
        data += part
    return data


def coloured_noise(
    random: np.random.Generator, count: int, time: np.ndarray, frequency: float, wavelet: Wavelet = ricker
) -> np.ndarray:
    """Gaussian noise with the wavelet's spectrum and an RMS of 1."""
    length = len(time)
    spectrum = np.abs(np.fft.rfft(wavelet((time - time[length // 2]) * frequency))).astype(np.float32)
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal((count, length), np.float32)) * spectrum, length)
    return noise / noise.std()


def _sum_wavelets(
    rays: pd.DataFrame, count: int, time: np.ndarray, frequency: float, wavelet: Wavelet
) -> np.ndarray:
    interval = time[1] - time[0]
    reach = int(HALF_LENGTH / frequency / interval) + 1
    trace, arrival, amplitude = (rays[name].to_numpy()[:, None] for name in ("trace", "time", "amplitude"))
    sample = np.rint((arrival - time[0]) / interval).astype(int) + np.arange(-reach, reach + 1)
    values = amplitude * wavelet((time[0] + sample * interval - arrival) * frequency)
    inside = (sample >= 0) & (sample < len(time))
    summed = np.bincount((trace * len(time) + sample)[inside], values[inside], count * len(time))
    return summed.reshape(count, -1).astype(np.float32)
