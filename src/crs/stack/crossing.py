"""Separating the wavelets of events that cross.

A stack along one operator also collects some of every event that cuts it. That share is the other
event's wavelet, smeared by the difference between the two moveouts, and can be subtracted.
"""

import numpy as np

from crs.compute.jit import kernel
from crs.core.aperture import taper
from crs.core.survey import midpoint_axes, offset_axes
from crs.stack.summation import Patches

PASSES = 4  # more would part near-parallel events further, and raise their noise
SAMPLED_TRACES = 600  # enough to sample the difference in moveout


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

    geometry = geometry[np.random.default_rng(0).permutation(len(geometry))[:SAMPLED_TRACES]]
    times = patches.operator.times(*(2 / v0 * geometry.T[..., None]))
    moveout = (times - patches.operator.t0) / interval  # (trace, event), in samples
    midpoint = np.linalg.norm(geometry[:, midpoint_axes(geometry)], axis=1, keepdims=True)
    offset = 2 * np.linalg.norm(geometry[:, offset_axes(geometry)], axis=1, keepdims=True)
    radius_squared = (midpoint / patches.midpoint_aperture) ** 2 + (offset / patches.offset_aperture) ** 2
    weights = taper(radius_squared) * np.isfinite(moveout)
    strongest_first = np.argsort(-np.sum(own**2, axis=1))
    pairs = np.argwhere(overlaps).copy()
    smears = np.zeros((len(pairs), 2 * length + 1))
    _fill_smears(np.ascontiguousarray((moveout + patches.start).T), weights.T.copy(), pairs, smears)
    own[overlaps.any(axis=1)] = 0
    _subtract_leaks(stacked, ownership, pairs, smears, np.tile(strongest_first, PASSES), own)
    return own


@kernel
def _fill_smears(first: np.ndarray, weights: np.ndarray, pairs: np.ndarray, smears: np.ndarray) -> None:
    """For each pair (event, other): the share of the event's traces at each shift against the other.

    `first` is the sample at which each (event, trace) patch begins. The middle of a smear is no shift.
    """
    length = smears.shape[1] // 2
    for pair in range(len(pairs)):
        event, other = pairs[pair]
        total = weights[event].sum() + 1e-12
        for trace in range(first.shape[1]):
            place = first[event, trace] - first[other, trace] + length
            if 0 < place < 2 * length:
                whole = int(place)
                share = weights[event, trace] / total
                smears[pair, whole] += share * (whole + 1 - place)
                smears[pair, whole + 1] += share * (place - whole)


@kernel
def _subtract_leaks(
    stacked: np.ndarray,
    ownership: np.ndarray,
    pairs: np.ndarray,
    smears: np.ndarray,
    turns: np.ndarray,
    own: np.ndarray,
) -> None:
    """Gauss and Seidel's iteration: in its turn, an event keeps what the others' parts do not explain."""
    length = stacked.shape[1]
    for event in turns:
        for sample in range(length):
            own[event, sample] = stacked[event, sample]
        for pair in range(len(pairs)):
            if pairs[pair, 0] != event:
                continue
            for sample in range(length):
                smear = smears[pair, length - sample :]
                other = own[pairs[pair, 1]]
                leak = 0.0
                for k in range(length):
                    leak += smear[k] * other[k]
                own[event, sample] -= leak
        for sample in range(length):
            own[event, sample] *= ownership[event, sample]
