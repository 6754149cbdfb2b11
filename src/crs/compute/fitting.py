"""The parts of a robust sparse least-squares fit, and the best path through a panel of scores."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

MAD_TO_SIGMA = 1.4826  # of a normal distribution
CAUCHY = 2.385  # standard deviations at which a residual has half its weight: 95 % efficient on normal errors

# Conjugate gradients end when this share of the gradient is left, or after so many steps.
GRADIENT_LEFT, MOST_STEPS = 1e-5, 400
IDLE_WEIGHT = 1e-4  # of the largest weight: such rows only cost time


def indicator(index: np.ndarray, count: int) -> sparse.csr_array:
    """The matrix that gives each row the value with its index."""
    return sparse.csr_array((np.ones(index.size), (np.arange(index.size), index)), (index.size, count))


def along_axis(matrix: sparse.csr_array, axis: int, shape: Sequence[int]) -> sparse.csr_array:
    """Extend a matrix for one axis of a grid to the whole flattened grid."""
    before, after = (sparse.eye_array(math.prod(sizes)) for sizes in (shape[:axis], shape[axis + 1 :]))
    return sparse.csr_array(sparse.kron(sparse.kron(before, matrix), after))


def steps_between_knots(shape: Sequence[int]) -> sparse.csr_array:
    """The differences between neighbours along each axis of a grid."""
    by_axis = [along_axis(differences(size), axis, shape) for axis, size in enumerate(shape)]
    return sparse.vstack(by_axis, "csr")


def differences(count: int) -> sparse.csr_array:
    return sparse.csr_array(sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count))


def solve(
    design: sparse.csr_array, data: np.ndarray, weight: np.ndarray, prior: sparse.csr_array
) -> np.ndarray:
    """Minimise the weighted squares of `design @ x - data`, plus those of `prior @ x`."""
    weighted = design.T @ sparse.diags_array(weight)
    normal = sparse.csc_array(weighted @ design + prior.T @ prior)
    # The matrix is positive definite. A symmetric order without pivoting keeps the factors banded.
    factors = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factors.solve(weighted @ data)


def conjugate_gradients(
    normal: Callable[[np.ndarray], np.ndarray],
    right: np.ndarray,
    diagonal: np.ndarray,
    steps: int = MOST_STEPS,
) -> np.ndarray:
    """Solve normal equations that are given as a product. A volume's are too densely coupled to factor."""
    matrix = LinearOperator((right.size, right.size), normal, dtype=float)
    return cg(matrix, right, rtol=GRADIENT_LEFT, maxiter=steps, M=sparse.diags_array(1 / diagonal))[0]


def solve_by_gradients(
    design: sparse.csr_array,
    data: np.ndarray,
    weight: np.ndarray,
    prior: sparse.csr_array,
    start: np.ndarray | None = None,
    steps: int = MOST_STEPS,
) -> np.ndarray:
    """Do as `solve` does by conjugate gradients, which a volume needs."""
    counted = np.flatnonzero(weight > IDLE_WEIGHT * weight.max())
    design, data, weight = design[counted], data[counted], weight[counted]
    diagonal = design.power(2).T @ weight + prior.power(2).sum(axis=0)
    start = np.zeros(design.shape[1]) if start is None else start

    def normal(x: np.ndarray) -> np.ndarray:
        return design.T @ (weight * (design @ x)) + prior.T @ (prior @ x)

    return start + conjugate_gradients(normal, design.T @ (weight * data) - normal(start), diagonal, steps)


def scatter(residual: np.ndarray, weight: np.ndarray) -> float:
    """The standard deviation of the good residuals, from the weighted median of their sizes."""
    size = np.abs(residual)
    order = np.argsort(size)
    total = np.cumsum(weight[order])
    return float(MAD_TO_SIGMA * size[order[np.searchsorted(total, total[-1] / 2)]])


def median_slope(x: np.ndarray, t: np.ndarray) -> float:
    """The median of the slopes between pairs, which bad picks cannot pull aside."""
    x, t = x[:: 1 + x.size // 500], t[:: 1 + x.size // 500]
    run = x[:, None] - x
    apart = run > 0.2 * run.max(initial=0)
    return float(np.median((t[:, None] - t)[apart] / run[apart])) if apart.any() else 0.0


def robust_weight(residual: np.ndarray, sigma: float) -> np.ndarray:
    """Cauchy's weights: 1 for a small residual, and near 0 for an outlier."""
    return 1 / (1 + (residual / (CAUCHY * sigma)) ** 2)


def steady_path(scores: np.ndarray, price: float, expected: np.ndarray | None = None) -> np.ndarray:
    """The column in each row that gives the best sum of scores, less a price for each column that it moves.

    The moves that are `expected` from each row to the next are free.
    """
    expected = np.zeros(len(scores) - 1, int) if expected is None else expected
    column = np.arange(scores.shape[1])
    best = scores.astype(float)
    for row, change in enumerate(expected, 1):
        from_earlier = np.maximum.accumulate(best[row - 1] + price * column) - price * column
        from_later = np.maximum.accumulate((best[row - 1] - price * column)[::-1])[::-1] + price * column
        best[row] += np.maximum(from_earlier, from_later)[np.clip(column - change, 0, column[-1])]
    path = [int(best[-1].argmax())]
    for row in range(len(scores) - 2, -1, -1):
        path.append(int((best[row] - price * np.abs(column + expected[row] - path[-1])).argmax()))
    return np.array(path[::-1])
