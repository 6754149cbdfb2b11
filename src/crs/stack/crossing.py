"""Separating the wavelets of events that cross.

A stack along one operator also collects some of every event that cuts it. That share is the other
event's wavelet, smeared by the difference between the two moveouts, and can be subtracted.
"""

import numpy as np

from crs.core.aperture import taper
from crs.core.survey import HX, MX
from crs.stack.summation import Patches

PASSES = 4  # more would part near-parallel events further, and raise their noise
MOST_TRACES = 600  # enough to sample the difference in moveout


def separate(
    patches: Patches,
    stacked: np.ndarray,
    ownership: np.ndarray,
    geometry: np.ndarray,
    v0: float,
    interval: float,
) -> np.ndarray:
    """Each event's own contribution to one output trace, as (event, sample).

    Args:
        patches: The events of the output point.
        stacked: (event, sample): the stack along each operator.
        ownership: (event, sample): how far each sample belongs to its event.
        geometry: The traces in the aperture as rows of `Survey.geometry`, seen from the output point.
        v0: The velocity at the output point, in m/s.
        interval: Seconds between samples.
    """
    length = patches.length
    own = stacked * ownership
    apart = patches.start[:, None] - patches.start
    overlaps = (np.abs(apart) < length) & ~np.eye(len(stacked), dtype=bool)
    if not overlaps.any() or not len(geometry):
        return own

    geometry = geometry[np.random.default_rng(0).permutation(len(geometry))[:MOST_TRACES]]
    times = patches.operator.times(*(2 / v0 * geometry.T[..., None]))
    moveout = (times - patches.operator.t0) / interval  # (trace, event), in samples
    midpoint = geometry[:, [MX]] / patches.midpoint_aperture
    offset = 2 * geometry[:, [HX]] / patches.offset_aperture
    weights = taper(midpoint**2 + offset**2) * np.isfinite(moveout)
    smears = {}
    for event, other in np.argwhere(overlaps):
        shifts = moveout[:, event] - moveout[:, other] + apart[event, other]
        smears[event, other] = _histogram(shifts, weights[:, event], length)

    # Gauss-Seidel passes, from the strongest event down.
    crossed = overlaps.any(axis=1)
    order = [event for event in np.argsort(-np.sum(own**2, axis=1)) if crossed[event]]
    own[crossed] = 0
    for event in order * PASSES:
        leaked = sum(
            np.correlate(np.pad(own[other], length), smears[event, other], "valid")
            for other in np.flatnonzero(overlaps[event])
        )
        own[event] = ownership[event] * (stacked[event] - leaked)
    return own


def _histogram(shifts: np.ndarray, weights: np.ndarray, length: int) -> np.ndarray:
    """The share of the weight at each shift from -length to length samples."""
    near = np.abs(shifts) < length
    whole, fraction = np.divmod(shifts[near] + length, 1)
    before = np.bincount(whole.astype(int), (1 - fraction) * weights[near], 2 * length + 1)
    after = np.bincount(whole.astype(int) + 1, fraction * weights[near], 2 * length + 1)
    return (before + after) / (weights.sum() + 1e-12)
