"""Grid searches over t^2 = (t0 + a mx)^2 + b mx^2 + c hx^2, in the units of `crs.search.supergather`."""

import numpy as np

from crs.compute.jit import kernel
from crs.core.semblance import WAVELET, stack_wavelet
from crs.search.supergather import Column, follow, resolution, score, select

A, B, C, SIGNIFICANCE = range(4)
MOST_STEPS = 400  # along one axis


@kernel
def scan(
    column: Column, times: np.ndarray, box: np.ndarray, wider: float, effort: float, diffraction: bool
) -> tuple[np.ndarray, np.ndarray]:
    """At each node, the best (a, b, c, significance) and its wavelet.

    A grid fills the ([least, most], node, [a, b, c]) box, and a finer one follows around its best point.
    `wider` scales the midpoint aperture, and `diffraction` ties b to c.
    """
    best, wavelets = np.zeros((len(times), 4)), np.zeros((len(times), WAVELET), np.float32)
    low, step, count = np.zeros(3), np.zeros(3), np.ones(3, np.int64)
    for node, t0 in enumerate(times):
        select(column, t0, wider, 1.0, column.capacity)
        natural, most, winner = resolution(column, t0), -1.0, (t0, 0.0, 0.0, 0.0)
        for finer in range(2):
            for axis in range(3):
                least, width = box[0, node, axis], box[1, node, axis] - box[0, node, axis]
                if finer:
                    low[axis] = max(best[node, axis] - step[axis] * 2 / 3, least)
                    width = min(best[node, axis] + step[axis] * 2 / 3, least + width) - low[axis]
                    count[axis] = 5 if width > 0 else 1
                else:
                    low[axis] = least
                    count[axis] = min(np.ceil(1.5 * np.sqrt(effort) * width / natural[axis]), MOST_STEPS) + 1
                step[axis] = width / max(count[axis] - 1, 1)
            for number in range(count[A] * count[B] * count[C]):
                a, b = (
                    low[A] + step[A] * (number % count[A]),
                    low[B] + step[B] * (number // count[A] % count[B]),
                )
                c = low[C] + step[C] * (number // (count[A] * count[B]))
                trial = (t0, a, (c if diffraction else b) / (1 - a * a), c / (1 - a * a))
                value = score(column.samples, column.windows, column.geometry, trial)
                if value > most:
                    most, winner = value, trial
                    best[node, A], best[node, B], best[node, C] = a, b, c
        best[node, SIGNIFICANCE] = most
        follow(column.windows, column.geometry, winner)
        stack_wavelet(column.samples, column.windows, wavelets[node])
    return best, wavelets
