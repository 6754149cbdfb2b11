"""Mutes and gains. `data` and `live` are (trace, sample); times are seconds."""

import numpy as np

SILENCE = 1e-12  # of a trace's largest energy: keeps AGC from raising rounding errors to full scale
TINY = 1e-300  # an energy to divide a dead trace by


def ramp(inside: np.ndarray, length: float) -> np.ndarray:
    """A mute's weight at the time `inside` its live side: a smooth step from 0 to 1 over `length`."""
    share = np.clip(inside.astype(np.float32) / np.float32(length), 0, 1)
    return share * share * (3 - 2 * share)


def divergence(time: np.ndarray, setting: float | list[tuple[float, float]]) -> np.ndarray:
    """The gain t^n, or t (v / v(0))^2 for flat layers with the RMS velocity v(t). Zero before the shot."""
    time = np.maximum(time, 0)
    if not isinstance(setting, list):
        return (time**setting).astype(np.float32)
    times, velocities = np.transpose(setting)
    relative_velocity = np.interp(time, times, velocities) / np.interp(0, times, velocities)
    return (time * relative_velocity**2).astype(np.float32)


def balance(data: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Divide each trace by the RMS of its live samples."""
    energy = np.sum(data.astype(float) ** 2, axis=1, keepdims=True)
    count = live.sum(axis=1, keepdims=True)
    return (data * np.sqrt(count / np.maximum(energy, TINY))).astype(np.float32)


def agc(data: np.ndarray, live: np.ndarray, window: int) -> np.ndarray:
    """Divide by the RMS of the live samples in a centred window of about `window` samples."""
    energy = _running_sum(data.astype(float) ** 2, window // 2)
    count = _running_sum(live, window // 2)
    floor = SILENCE * energy.max(axis=1, keepdims=True) + TINY
    return (data * np.sqrt(count / np.maximum(energy, floor))).astype(np.float32)


def _running_sum(values: np.ndarray, half: int) -> np.ndarray:
    half = min(half, values.shape[1])
    total = np.cumsum(np.pad(values, ((0, 0), (half + 1, half))), axis=1)
    return total[:, 2 * half + 1 :] - total[:, : -2 * half - 1]
