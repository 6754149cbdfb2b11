"""The f-k filter against ground roll, for spreads with gaps, bends and uneven stations."""

import numpy as np

FEWEST = 6  # traces on one side of a shot, for dips to be told apart
DAMPING = 0.001  # added to a diagonal of ones: keeps the fit regular where stations coincide
SMOOTH = 0.1  # cycles for each station: where the preference for long waves sets in
FINEST = 4  # the fit's spacing is at least the mean one over this, which bounds the number of plane waves
LEVEL_WINDOWS = 6  # to a trace, for the gain of `_level`
LEVEL_FLOOR = 0.1  # of the typical trace's power, so that this gain does not raise silence


def fk_filter(
    gather: np.ndarray, offset: np.ndarray, interval: float, fan: tuple[float, float]
) -> np.ndarray:
    """One shot without the waves that cross its spread slower than `fan`, a taper between two velocities.

    `offset` is signed. Ground roll is straight in true offset on each side, so the sides are filtered apart.
    """
    filtered = gather.copy()
    live = gather.any(axis=1)
    for side in (live & (offset < 0), live & (offset >= 0)):
        distance = np.abs(offset[side])
        if np.unique(distance).size >= FEWEST:
            filtered[side] -= _slow_waves(gather[side], distance, interval, fan)
    return filtered


def _slow_waves(
    traces: np.ndarray, distance: np.ndarray, interval: float, fan: tuple[float, float]
) -> np.ndarray:
    """The spatial transform is a damped least-squares fit of plane waves at the true distances.

    The fit prefers long waves, so it bridges gaps and runs out smoothly where zeros would make an edge.
    """
    length = np.ptp(distance)
    spacing = max(np.median(np.diff(np.unique(distance))), length / (FINEST * distance.size))
    wavenumbers = np.fft.fftfreq(2 * round(length / spacing + 1), spacing)
    waves = np.exp(2j * np.pi * np.outer(distance - distance.min(), wavenumbers))
    prior = 1 / (1 + (wavenumbers * spacing / SMOOTH) ** 2)
    weighted = waves * (prior / prior.sum())
    gram = weighted @ waves.conj().T + DAMPING * np.eye(distance.size)
    fit = np.linalg.solve(gram, weighted).conj().T

    size = 2 * traces.shape[1]
    velocity = np.fft.rfftfreq(size, interval) / np.maximum(np.abs(wavenumbers), 1e-30)[:, None]
    removed_below, kept_above = fan
    across_fan = np.clip((velocity - removed_below) / (kept_above - removed_below), 0, 1)
    slow = np.cos(np.pi / 2 * across_fan) ** 2

    level = _level(traces)
    spectra = fit.astype(np.complex64) @ np.fft.rfft((traces / level).astype(np.float32), size)
    noise = waves.astype(np.complex64) @ (spectra * slow.astype(np.float32))
    return (np.fft.irfft(noise, size)[:, : traces.shape[1]] * level).astype(np.float32)


def _level(traces: np.ndarray) -> np.ndarray:
    """A smooth gain, divided out for the fit, without which strong traces would leak into weak neighbours."""
    from scipy.ndimage import uniform_filter1d

    power = traces.astype(float) ** 2
    for _ in range(2):
        power = np.abs(uniform_filter1d(power, max(traces.shape[1] // LEVEL_WINDOWS, 1)))
    return np.sqrt(power + LEVEL_FLOOR * np.median(power.mean(axis=1)))
