"""BFGS ascent of an operator's significance: the last step of the annealing search.

Moves are counted in units of the resolution, and the height is the significance's logarithm. A peak then
has about the same shape at every time and strength.
"""

import numpy as np

from crs.compute.jit import formula, kernel
from crs.search.supergather import Resolution, Supergather, nearest_allowed, resolution, score
from crs.search.trials import T0, TrialOperator

AXES = 3  # sine, normal and nip
ITERATIONS = 2 * AXES  # BFGS needs as many as there are axes on a quadratic peak
# A move of one unit delays the traces by pi / 2 radians RMS, so the height falls as (pi / 2)^2 times its
# square. This is the inverse of that curvature.
FIRST_METRIC = 0.2
PROBE = 0.05  # for central differences: small against the peak, and large against float32 rounding
HALVINGS = 4  # of a move that does not climb, before the peak counts as reached


@kernel
def climb(gather: Supergather, trial: TrialOperator, significance: float) -> tuple[TrialOperator, float]:
    """The nearest maximum over the chosen traces, and its significance."""
    units = resolution(gather, trial[T0])
    height = np.log(significance)
    metric = np.zeros((AXES, AXES))  # the inverse Hessian
    for axis in range(AXES):
        metric[axis, axis] = FIRST_METRIC
    gradient = np.zeros(AXES)
    gradient_fall = np.zeros(AXES)
    move = np.zeros(AXES)
    probe = np.zeros(AXES)
    for _ in range(ITERATIONS):
        for axis in range(AXES):
            slope = 0.0
            for side in (PROBE, -PROBE):
                probe[axis] = side
                _, probed_height = _displaced(gather, trial, units, probe)
                slope += probed_height / (2 * side)
            probe[axis] = 0
            gradient_fall[axis] = gradient[axis] - slope
            gradient[axis] = slope
        _update_metric(metric, move, gradient_fall)
        for halving in range(HALVINGS):
            for axis in range(AXES):
                move[axis] = _dot(metric[axis], gradient) / 2**halving
            candidate, reached = _displaced(gather, trial, units, move)
            if reached > height:
                break
        if reached <= height:
            break
        trial, height = candidate, reached
    return trial, np.exp(height)


@kernel
def _displaced(
    gather: Supergather, trial: TrialOperator, units: Resolution, move: np.ndarray
) -> tuple[TrialOperator, float]:
    t0, sine, normal, nip = trial
    moved = (t0, sine + move[0] * units.sine, normal + move[1] * units.normal, nip + move[2] * units.nip)
    trial = nearest_allowed(gather, t0, moved)
    return trial, np.log(score(gather.samples, gather.windows, gather.geometry, trial) + 1e-9)


@formula
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@formula
def _update_metric(metric: np.ndarray, move: np.ndarray, fall: np.ndarray) -> None:
    """The BFGS update, after `move` made the gradient fall by `fall`. It needs a concave stretch."""
    concavity = _dot(move, fall)
    if concavity > 1e-9:
        expected = (_dot(metric[0], fall), _dot(metric[1], fall), _dot(metric[2], fall))
        scale = 1 + (expected[0] * fall[0] + expected[1] * fall[1] + expected[2] * fall[2]) / concavity
        for a in range(AXES):
            for b in range(AXES):
                correction = scale * move[a] * move[b] - expected[a] * move[b] - move[a] * expected[b]
                metric[a, b] += correction / concavity
