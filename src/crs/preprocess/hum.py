"""Hum: steady sines, of the mains or at any frequency. They are fitted and subtracted, not notched."""

import numpy as np

from crs.compute.interpolation import vertex

MAINS = (50.0, 60.0)  # Hz
HARMONICS = (1, 3, 5, 7)  # a symmetric load draws no even ones
FEWEST_CYCLES = 8  # in a trace, for a steady sine to be told from a wavelet
# The fitted sine's power over the mean of its four shoulders'. Noise reaches it in one fit of 400.
SIGNIFICANT = 14.0
SHOULDERS = (-3, -2, 2, 3)  # in cycles for each trace length: frequencies that hold noise but no hum
# A sine at a frequency that is not known must be the trace's strongest, and stand out far more.
PADDING, MOST_LINES, OUTSTANDING = 4, 4, 50.0
STEADY = 0.4  # the share of its amplitude by which it may differ in each third of the trace


def remove_hum(data: np.ndarray, interval: float) -> np.ndarray:
    """The traces without the sines that stand out in them. Those without hum stay as they are.

    The fit weights each sample by the inverse of the power around it, so that large arrivals do not sway it.
    """
    cleaned = _without_mains(data, interval)
    rows = np.arange(len(data) if data.shape[1] > 8 * FEWEST_CYCLES else 0)
    for _ in range(MOST_LINES):
        if not rows.size:
            break
        found, sines = _steady_sines(cleaned[rows])
        rows = rows[found]
        cleaned[rows] -= sines
    return cleaned


def _weights(data: np.ndarray) -> np.ndarray:
    from scipy.ndimage import uniform_filter1d

    scaled = data / (np.abs(data).max(axis=1, keepdims=True) + np.float32(1e-37))
    power = np.abs(uniform_filter1d(scaled.astype(float) ** 2, max(data.shape[1] // FEWEST_CYCLES, 1)))
    weight = (data != 0) / (power + 1e-9)
    return (weight / (weight.sum(axis=1, keepdims=True) + 1e-30)).astype(np.float32)


def _steady_sines(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows whose strongest frequency is a steady sine, and those sines."""
    from scipy.fft import next_fast_len, rfft

    weight, samples = _weights(data), data.shape[1]
    padded = next_fast_len(PADDING * samples, real=True)
    size = np.abs(rfft(weight * data, padded))
    lowest = PADDING * FEWEST_CYCLES
    peak = lowest + size[:, lowest:-lowest].argmax(axis=1)
    around = np.take_along_axis(size, peak[:, None] + np.array([-1, 0, 1]), axis=1).astype(float)
    beside = np.rint(padded / samples * np.array(SHOULDERS)).astype(int)
    shoulders = np.take_along_axis(size, peak[:, None] + beside, axis=1).astype(float)
    rows = np.flatnonzero(around[:, 1] ** 2 > OUTSTANDING * np.mean(shoulders**2, axis=1))
    time = np.arange(samples) / samples - 0.5
    phase = 2 * np.pi * np.outer((peak[rows] + vertex(*around[rows].T)) * samples / padded, time)
    # The terms that grow with time take up what is wrong with the frequency.
    terms = np.stack([np.cos(phase), np.sin(phase), time * np.cos(phase), time * np.sin(phase)], axis=1)
    weighted = terms * weight[rows, None]
    fit = np.linalg.pinv(weighted @ terms.mT) @ (weighted @ data[rows, :, None])
    thirds = np.arange(3) * samples // 3
    turned = np.add.reduceat(weight[rows] * data[rows] * np.exp(1j * phase), thirds, axis=1)
    by_third = 2 * turned / (np.add.reduceat(weight[rows], thirds, axis=1) + 1e-30)
    whole = fit[:, 0] + 1j * fit[:, 1]
    is_steady = np.all(np.abs(by_third - whole) < STEADY * np.abs(whole), axis=1)
    return rows[is_steady], (np.sum(fit * terms, axis=1) * (data[rows] != 0))[is_steady]


def _without_mains(data: np.ndarray, interval: float) -> np.ndarray:
    time = interval * np.arange(data.shape[1])
    duration = data.shape[1] * interval
    frequencies = [
        base * n for base in MAINS for n in HARMONICS if FEWEST_CYCLES / duration < base * n < 0.5 / interval
    ]
    if not frequencies:
        return data.copy()
    trials = np.add.outer(frequencies, np.array([0, *SHOULDERS]) / duration)
    phase = 2 * np.pi * np.multiply.outer(trials, time)
    waves = np.stack([np.cos(phase), np.sin(phase)], axis=1).astype(np.float32)  # (frequency, 2, trial, time)
    # One product for all frequencies reads the traces only once.
    fits = (waves.reshape(-1, time.size) @ (2 * _weights(data) * data).T).reshape(*waves.shape[:3], -1)
    cleaned = data.copy()
    for (even, odd), (cosines, sines) in zip(fits, waves, strict=True):
        strength = np.hypot(even, odd).astype(float) ** 2
        humming = np.flatnonzero(strength[0] > SIGNIFICANT * strength[1:].mean(axis=0))
        cleaned[humming] -= np.outer(even[0, humming], cosines[0]) + np.outer(odd[0, humming], sines[0])
    return cleaned
