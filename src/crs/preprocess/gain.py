"""Mutes and gains."""

import numpy as np


def agc(data: np.ndarray, live: np.ndarray, window: int) -> np.ndarray:
    """Divide by the RMS of the live samples in a centred window of about `window` samples."""
    energy, count = _running_sum(data.astype(float) ** 2, window // 2), _running_sum(live, window // 2)
    # The floor keeps the rounding errors of silent stretches from being raised to full scale.
    floor = 1e-12 * energy.max(axis=1, keepdims=True) + 1e-300
    return (data * np.sqrt(count / np.maximum(energy, floor))).astype(np.float32)


def _running_sum(values: np.ndarray, half: int) -> np.ndarray:
    half = min(half, values.shape[1])
    total = np.cumsum(np.pad(values, ((0, 0), (half + 1, half))), axis=1)
    return total[:, 2 * half + 1 :] - total[:, : -2 * half - 1]
