"""Grid searches over t^2 = (t0 + a mx)^2 + b mx^2 + c hx^2, in the units of `crs.search.supergather`."""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import kernel
from crs.search.semblance import WAVELET, stack_wavelet
from crs.search.supergather import Supergather, choose_traces, follow, resolution, score

A, B, C = range(3)
# Grid points to each step of resolution. Along each axis, one is then within a twelfth of a period RMS.
DENSITY = 1.5
MOST_GRID_STEPS = 400  # along one axis, which bounds the time where the ranges are very wide
# The fine grid has five points to an axis, a third of a coarse step apart, around the best coarse point.
FINE_POINTS = 5


class Box(NamedTuple):
    """The ranges of the coefficients: each array is (search time, [a, b, c])."""

    least: np.ndarray
    most: np.ndarray

    @classmethod
    def at(cls, coefficients: np.ndarray) -> "Box":
        return cls(coefficients.copy(), coefficients.copy())

    def with_range(self, coefficient: int, least: np.ndarray | float, most: np.ndarray | float) -> "Box":
        box = Box(self.least.copy(), self.most.copy())
        box.least[:, coefficient] = least
        box.most[:, coefficient] = most
        return box

    def with_value(self, coefficient: int, value: np.ndarray | float) -> "Box":
        return self.with_range(coefficient, value, value)


class Scanned(NamedTuple):
    coefficients: np.ndarray  # (search time, [a, b, c])
    significance: np.ndarray
    wavelets: np.ndarray  # (search time, WAVELET)


def scan(
    gather: Supergather,
    times: np.ndarray,
    box: Box,
    aperture: float = 1.0,
    effort: float = 1.0,
    diffraction: bool = False,
) -> Scanned:
    """Search a grid that fills the box, and then a finer one around its best point.

    `aperture` scales the midpoint aperture, `effort` the number of points in a plane, and `diffraction`
    ties b to c.
    """
    count = len(times)
    best = Scanned(np.zeros((count, 3)), np.zeros(count), np.zeros((count, WAVELET), np.float32))
    _scan(gather, times, box, aperture, effort, diffraction, best)
    return best


@kernel
def _scan(
    gather: Supergather,
    times: np.ndarray,
    box: Box,
    aperture: float,
    effort: float,
    diffraction: bool,
    best: Scanned,
) -> None:
    first = np.zeros(3)  # the grid, along each axis
    step = np.zeros(3)
    points = np.ones(3, np.int64)
    for row, t0 in enumerate(times):
        choose_traces(gather, t0, aperture, 1.0, gather.capacity)
        natural_step = resolution(gather, t0)
        winner = (t0, 0.0, 0.0, 0.0)
        to_beat = -1.0
        for fine in (False, True):
            for axis in range(3):
                least = box.least[row, axis]
                width = box.most[row, axis] - least
                if fine:
                    centre = best.coefficients[row, axis]
                    first[axis] = max(centre - step[axis] * 2 / 3, least)
                    width = min(centre + step[axis] * 2 / 3, least + width) - first[axis]
                    points[axis] = FINE_POINTS if width > 0 else 1
                else:
                    first[axis] = least
                    steps = np.ceil(DENSITY * np.sqrt(effort) * width / natural_step[axis])
                    points[axis] = min(steps, MOST_GRID_STEPS) + 1
                step[axis] = width / max(points[axis] - 1, 1)
            for number in range(points[A] * points[B] * points[C]):
                a = first[A] + step[A] * (number % points[A])
                b = first[B] + step[B] * (number // points[A] % points[B])
                c = first[C] + step[C] * (number // (points[A] * points[B]))
                trial = (t0, a, (c if diffraction else b) / (1 - a * a), c / (1 - a * a))
                significance = score(gather.samples, gather.windows, gather.geometry, trial)
                if significance > to_beat:
                    winner, to_beat = trial, significance
                    best.coefficients[row, A] = a
                    best.coefficients[row, B] = b
                    best.coefficients[row, C] = c
        best.significance[row] = to_beat
        follow(gather.windows, gather.geometry, winner)
        stack_wavelet(gather.samples, gather.windows, best.wavelets[row])
