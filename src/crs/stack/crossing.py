"""Part the wavelets of events that cross.

A stack along one operator also collects some of every event that cuts it. That share is the other
event's wavelet, smeared by the difference between the two moveouts, and can be subtracted.
"""

import numpy as np

from crs.core.aperture import taper
from crs.stack.summation import Patches

SWEEPS = 4  # more would part near-parallel events further, and raise their noise
TRACES = 600  # enough to sample the difference in moveout


def part(
    patches: Patches, raw: np.ndarray, owned: np.ndarray, geometry: np.ndarray, v0: float, interval: float
) -> np.ndarray:
    """Each event's own contribution, from one output point's stacked wavelets and their ownership tapers.

    `geometry` has a row (mx, me, hx, he) for each trace, in metres.
    """
    length, parts = patches.length, raw * owned
    apart = patches.start[:, None] - patches.start
    pairs = np.argwhere((np.abs(apart) < length) & ~np.eye(len(raw), dtype=bool))
    if not len(pairs) or not len(geometry):
        return parts
    geometry = geometry[np.random.default_rng(0).permutation(len(geometry))[:TRACES]]
    moveout = (patches.operator.times(*(2 / v0 * geometry.T[..., None])) - patches.operator.t0) / interval
    radius2 = (geometry[:, :1] / patches.midpoint_aperture) ** 2 + (
        2 * geometry[:, 2:3] / patches.offset_aperture
    ) ** 2
    weights = taper(radius2) * np.isfinite(moveout)
    smears = {
        (a, b): _histogram(moveout[:, a] - moveout[:, b] + apart[a, b], weights[:, a], length)
        for a, b in pairs
    }
    parts[pairs[:, 0]] = 0
    order = [event for event in np.argsort(-np.sum((raw * owned) ** 2, axis=1)) if event in pairs]
    for event in order * SWEEPS:
        others = pairs[pairs[:, 0] == event, 1]
        leaked = sum(
            np.correlate(np.pad(parts[other], length), smears[event, other], "valid") for other in others
        )
        parts[event] = owned[event] * (raw[event] - leaked)
    return parts


def _histogram(shifts: np.ndarray, weights: np.ndarray, length: int) -> np.ndarray:
    """The share of the weight at each shift from -length to length samples."""
    near = np.abs(shifts) < length
    whole, fraction = np.divmod(shifts[near] + length, 1)
    sides = (whole, 1 - fraction), (whole + 1, fraction)
    counts = sum(np.bincount(at.astype(int), share * weights[near], 2 * length + 1) for at, share in sides)
    return counts / (weights.sum() + 1e-12)
