"""Mains hum: steady sines at 50 or 60 Hz and their harmonics. They are fitted and subtracted, not notched."""

import numpy as np

MAINS = (50.0, 60.0)  # Hz
HARMONICS = (1, 3, 5, 7)  # a symmetric load draws no even ones
FEWEST_CYCLES = 8  # in a trace, for a steady sine to be told from a wavelet
# The fitted sine's power over the mean of its four shoulders'. Noise reaches it in one fit of 400.
SIGNIFICANT = 14.0
SHOULDERS = (-3, -2, 2, 3)  # in cycles for each trace length: frequencies that hold noise but no hum


def remove_hum(data: np.ndarray, interval: float) -> np.ndarray:
    """The traces without the sines that stand out in them. Those without hum stay as they are.

    The fit weights each sample by the inverse of the power around it, so that large arrivals do not sway it.
    """
    from scipy.ndimage import uniform_filter1d

    time = interval * np.arange(data.shape[1])
    duration = data.shape[1] * interval
    frequencies = [
        base * n for base in MAINS for n in HARMONICS if FEWEST_CYCLES / duration < base * n < 0.5 / interval
    ]
    if not frequencies:
        return data
    scaled = data / (np.abs(data).max(axis=1, keepdims=True) + np.float32(1e-37))
    power = np.abs(uniform_filter1d(scaled.astype(float) ** 2, max(data.shape[1] // FEWEST_CYCLES, 1)))
    weight = (data != 0) / (power + 1e-9)
    weight = (weight / (weight.sum(axis=1, keepdims=True) + 1e-30)).astype(np.float32)
    weighted = weight * data
    cleaned = data.copy()
    for frequency in frequencies:
        phase = 2 * np.pi * np.outer(time, frequency + np.array([0, *SHOULDERS]) / duration)
        cosines, sines = np.cos(phase).astype(np.float32), np.sin(phase).astype(np.float32)
        even, odd = 2 * weighted @ cosines, 2 * weighted @ sines
        strength = np.hypot(even, odd).astype(float) ** 2
        humming = np.flatnonzero(strength[:, 0] > SIGNIFICANT * strength[:, 1:].mean(axis=1))
        cleaned[humming] -= np.outer(even[humming, 0], cosines[:, 0]) + np.outer(odd[humming, 0], sines[:, 0])
    return cleaned
