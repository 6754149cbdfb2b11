"""The sum of an image gather's offset classes, each weighted by how little it strays from the others."""

import numpy as np

NOISE_WINDOW = 2.0  # wavelengths: a Gaussian of this sigma holds about ten periods of a class's noise
# This share of the mean noise is added to each class's, so that none has over four times the mean weight.
NOISE_FLOOR = 0.3


def plain_mean(images: np.ndarray, mute: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """Average (class, column, depth) under its `mute`. `filled` is each class's share of the line."""
    return np.sum(images * mute, axis=0) / np.maximum(np.sum(filled[:, None, None] * mute, axis=0), 1)


def weighted_mean(images: np.ndarray, mute: np.ndarray, filled: np.ndarray, wavelength: float) -> np.ndarray:
    """As `plain_mean`, with less weight on classes that hold ground roll or poor moveout.

    `wavelength` is in samples. A column does not depend on the others.
    """
    from scipy.ndimage import gaussian_filter1d

    share = filled[:, None, None].astype(np.float32)
    departure = images - share * plain_mean(images, mute, filled)
    noise = gaussian_filter1d(departure**2, NOISE_WINDOW * wavelength, axis=2, truncate=2.5)
    usual = np.sum(noise * mute, axis=0) / (np.sum(mute, axis=0) + 1e-9)
    weight = mute / (NOISE_FLOOR + noise / (usual + 1e-30))
    weight *= np.sum(share * mute, axis=0) / (np.sum(share * weight, axis=0) + 1e-30)
    return plain_mean(images, weight, filled)
