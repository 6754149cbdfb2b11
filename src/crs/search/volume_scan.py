"""A volume's eight parameters from CMP and zero-offset gathers (Chira-Oliva et al., 2003).

The CMP gather gives the matrix B (equation 7). The zero-offset gather gives the vector c in a narrow
aperture, and then the matrix A (equation 9). Each matrix is scanned first as a circle, and then for its
departure from one. Units are those of `crs.search.supergather`.
"""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import formula, kernel
from crs.search.on_datum import LINEAR_APERTURE
from crs.search.scan import DENSITY, FINE_POINTS
from crs.search.semblance import WAVELET, stack_wavelet
from crs.search.supergather import Supergather, choose_traces, follow, limits_by_time, resolution, score
from crs.search.trials import NIP_MATRIX, NORMAL_MATRIX, TrialOperator

PARAMETERS = 9  # with t0
DIP, NORMAL, NIP = range(3)  # the fields of `Resolution`
CIRCLE = np.array([[1.0, 0, 1], [0, 0, 0]])  # two directions in which a matrix may change: (xx, xy, yy)
ASTIGMATISM = np.array([[1.0, 0, -1], [0, 1, 0]])
MOST_ASTIGMATIC = 0.4  # of the mean curvature. The NMO ellipse of a plane that dips 50 degrees has that
MOST_STEPS = 60  # to each side of a grid's centre


class Found(NamedTuple):
    operators: np.ndarray  # (search time, parameter)
    wavelets: np.ndarray


class TrialPlane(NamedTuple):
    """A line or a plane through each search time's operator."""

    directions: np.ndarray  # (2, parameter)
    reach: np.ndarray  # (search time, 2), to each side
    resolved_as: int
    aperture: float  # the share of the midpoint aperture


def scan_cmp_gather(gather: Supergather, times: np.ndarray) -> Found:
    limits = limits_by_time(gather, times)
    operators = np.zeros((len(times), PARAMETERS))
    operators[:, 0] = times
    least, most = (1 - MOST_ASTIGMATIC) * limits["least_nip"], limits["most_nip"]
    operators[:, NIP_MATRIX:] = np.outer((least + most) / 2, CIRCLE[0])
    _search(gather, operators, _plane(NIP_MATRIX, CIRCLE, (most - least) / 2, NIP))
    reach = MOST_ASTIGMATIC * operators[:, NIP_MATRIX]
    _search(gather, operators, _plane(NIP_MATRIX, ASTIGMATISM, reach, NIP))
    return Found(operators, _search(gather, operators, _plane(NIP_MATRIX, CIRCLE, reach / 2, NIP)))


def scan_zero_offset(gather: Supergather, times: np.ndarray, nip_matrix: np.ndarray) -> np.ndarray:
    """Return whole operators. `nip_matrix` is (search time, [xx, xy, yy]), from the CMP gather."""
    operators = np.zeros((len(times), PARAMETERS))
    operators[:, 0], operators[:, NIP_MATRIX:] = times, nip_matrix
    steepest = np.full(len(times), gather.bounds.most_sine)
    _search(gather, operators, _plane(1, np.eye(2), steepest, DIP)._replace(aperture=LINEAR_APERTURE))
    of_a_point = (nip_matrix[:, 0] + nip_matrix[:, 2]) / 2
    _search(gather, operators, _plane(NORMAL_MATRIX, CIRCLE, 1.5 * of_a_point, NORMAL))
    _search(gather, operators, _plane(NORMAL_MATRIX, ASTIGMATISM, of_a_point / 2, NORMAL))
    return operators


def _plane(first: int, changes: np.ndarray, reach: np.ndarray, resolved_as: int) -> TrialPlane:
    """`changes` are those of the parameters from the `first` on."""
    directions = np.zeros((2, PARAMETERS))
    directions[:, first : first + changes.shape[1]] = changes
    return TrialPlane(directions, np.outer(np.abs(reach), changes.any(axis=1)), resolved_as, 1.0)


def _search(gather: Supergather, operators: np.ndarray, plane: TrialPlane) -> np.ndarray:
    """Move each operator to the best point of its plane, and return the wavelets there."""
    wavelets = np.zeros((len(operators), WAVELET), np.float32)
    _scan_plane(gather, operators, plane, wavelets)
    return wavelets


@kernel
def _scan_plane(gather: Supergather, operators: np.ndarray, plane: TrialPlane, wavelets: np.ndarray) -> None:
    for row in range(len(operators)):
        start = operators[row]
        choose_traces(gather, start[0], plane.aperture, 1.0, gather.capacity)
        natural_step = resolution(gather, start[0])[plane.resolved_as]
        steps = int(min(np.ceil(DENSITY * plane.reach[row, 0] / natural_step), MOST_STEPS))
        step = plane.reach[row, 0] / max(steps, 1)
        winner = _moved(start, plane.directions, 0.0, 0.0)
        to_beat = score(gather.samples, gather.windows, gather.geometry, winner)
        for _ in ("coarse", "fine"):
            across = steps if plane.reach[row, 1] > 0 else 0
            for one in range(-steps, steps + 1):
                for other in range(-across, across + 1):
                    trial = _moved(start, plane.directions, one * step, other * step)
                    if trial[1] ** 2 + trial[2] ** 2 <= gather.bounds.most_sine**2:
                        significance = score(gather.samples, gather.windows, gather.geometry, trial)
                        if significance > to_beat:
                            winner, to_beat = trial, significance
            for parameter in range(PARAMETERS):
                start[parameter] = winner[parameter]
            steps, step = FINE_POINTS // 2, step / 3
        follow(gather.windows, gather.geometry, winner)
        stack_wavelet(gather.samples, gather.windows, wavelets[row])


@formula
def _moved(start: np.ndarray, directions: np.ndarray, one: float, other: float) -> TrialOperator:
    def at(n: int) -> float:
        return start[n] + one * directions[0, n] + other * directions[1, n]

    return at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7), at(8)
