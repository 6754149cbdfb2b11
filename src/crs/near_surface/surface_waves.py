"""The front of the ground roll in some raw traces."""

import numpy as np

from crs.core.wavelets import analytic

SHEAR_LIMIT = 0.6  # ground roll is slower than this share of the P velocity


def ground_roll(data: np.ndarray, offset: np.ndarray, time: np.ndarray, v0: float) -> float | None:
    """The velocity of the front of a high-amplitude fan from the shot, in ground of the P velocity `v0`."""
    envelope = np.abs(analytic(data - data.mean(axis=1, keepdims=True)))
    envelope /= envelope.max(axis=1, keepdims=True) + 1e-30
    velocities = SHEAR_LIMIT * v0 * np.geomspace(1 / 12, 1, 80)
    along = np.array(
        [np.interp(x / velocities, time, row, right=np.nan) for x, row in zip(offset, envelope, strict=True)]
    )
    along = along[offset > np.quantile(offset, 0.15)]  # near the shot, all velocities are one
    seen = np.isfinite(along).sum(axis=0) >= max(8, 0.05 * len(along))
    if not seen.any():
        return None
    velocities, level = velocities[seen], np.nanmedian(along[:, seen], axis=0)
    strongest = int(np.argmax(level))
    quiet = np.flatnonzero(level[strongest:] < level[strongest] / 3)
    return float(velocities[strongest + quiet[0]]) if level[strongest] > 0.4 and quiet.size else None
