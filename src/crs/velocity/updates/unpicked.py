"""Reflectors that stand out in the image gathers, but were not picked in the stack.

A better model focuses reflections whose moveout no operator could follow.
"""

import numpy as np

from crs.core.rays.reflections import Elements
from crs.core.wavelets import analytic
from crs.migration.tables import Frame

# In wavelengths. A reflector's image is half of one long.
APART = 0.4  # from a picked reflector, or from a stronger peak
AROUND = 2.0  # on each side, in which a peak must have `FAINT` of the largest amplitude
FAINT = 0.25
FAINTEST = 0.03  # of the largest amplitude in its gather, which keeps out the tails of noise-free data
FURTHEST = 4.0  # from the picked reflector whose dip it takes
CLEAR = 6.0  # semblance times traces: noise reaches that once in 400 independent samples


def with_unpicked(
    picked: Elements, gathers: np.ndarray, mute: np.ndarray, frame: Frame, wavelength: np.ndarray
) -> tuple[Elements, np.ndarray]:
    """Return the elements in some gathers, by column and depth, and whether each is one of the `picked`.

    Args:
        picked: Where the picked reflectors cross the gathers of the whole line.
        gathers, mute: (gather, offset, depth), at the columns of `frame`.
        frame: Places the gathers' samples.
        wavelength: (gather, depth), in metres.
    """
    from scipy.spatial import KDTree

    if not len(picked.x) or not len(gathers):
        return picked.select(np.zeros(0, int)), np.zeros(0, bool)
    tree = KDTree(np.c_[picked.x, picked.depth])
    found = []
    for x, gather, weight, length in zip(frame.x, gathers, mute, wavelength, strict=True):
        here = np.flatnonzero(np.abs(picked.x - x) < frame.step_x / 2)
        peaks = gather_peaks(gather * weight, length / frame.step_z, CLEAR)
        depth, length = frame.depth[peaks], length[peaks]
        distance, nearest = tree.query(np.c_[np.full(depth.size, x), depth])
        new = np.abs(depth[:, None] - picked.depth[here]).min(axis=1, initial=np.inf) > APART * length
        new &= distance < FURTHEST * length
        depths = np.r_[picked.depth[here], depth[new]]
        dips = picked.dip[np.r_[here, nearest[new]]]
        rows = np.c_[np.full(depths.size, x), depths, dips, np.arange(depths.size) < here.size]
        found.append(rows[np.argsort(depths, kind="stable")])
    x, depth, dip, was_picked = np.concatenate(found).T
    return Elements(x, depth, dip), was_picked > 0


def gather_peaks(gather: np.ndarray, wavelength: np.ndarray, least_significance: float) -> np.ndarray:
    """Return the samples at which the envelope of a gather's sum peaks. `wavelength` is in samples."""
    traces = analytic(gather)
    envelope = np.abs(traces.sum(axis=0))
    significance = envelope**2 / (np.sum(np.abs(traces) ** 2, axis=0) + 1e-300)
    peaks = 1 + np.flatnonzero((envelope[1:-1] > envelope[:-2]) & (envelope[1:-1] >= envelope[2:]))
    size = envelope[peaks]
    apart = np.abs(peaks[:, None] - peaks) / wavelength[peaks, None]
    beside, around = (np.max(size * (apart < reach), axis=1, initial=0) for reach in (APART, AROUND))
    strong = (size >= beside) & (size > FAINT * around) & (size > FAINTEST * envelope.max())
    return peaks[strong & (significance[peaks] > least_significance)]
