"""The regularised least-squares solution for the spline nodes (Heilmann, 2007, eqs. 5.8 to 5.12).

Nodes are numbered down each column, and a ray crosses few columns, so the normal equations are
banded: their cost grows in proportion to the length of the line.
"""

import operator
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded
from scipy.linalg.blas import dsbmv
from scipy.linalg.lapack import dtbtrs

from crs.compute.banded import factor_in_place
from crs.compute.jit import kernel
from crs.velocity.tomography.prior import Prior, Scales


class Rows(NamedTuple):
    """Some rows of the Fréchet matrix (eq. 5.6) and their residuals, both over the data's errors."""

    first_node: np.ndarray  # (row), an index into the flattened nodes
    derivatives: np.ndarray  # (row, node), from the first node on
    residual: np.ndarray  # (row), measured minus modelled


class Equations(NamedTuple):
    """The linearised misfit m.A.m - 2 b.m + c, where m is the model's nodes less the prior's reference."""

    bands: np.ndarray  # A, as LAPACK's lower bands (band, node)
    right: np.ndarray  # b
    constant: float  # c
    trend: np.ndarray  # A times the trend's shapes, (node, shape)
    independent: float  # how many independent data the rows are worth

    def joined(self, other: "Equations") -> "Equations":
        return Equations(_add_bands(self.bands, other.bands), *map(operator.add, self[1:], other[1:]))


class Solution(NamedTuple):
    """The model with the least sum of misfit and penalty (eq. 5.9)."""

    nodes: np.ndarray  # flattened, m/s
    cost: float  # that sum
    information: float  # log of the determinant of the normal equations over that of the penalty


def equations(prior: Prior, nodes: np.ndarray, blocks: Iterable[Rows], independent: float) -> Equations:
    """Form the normal equations (eq. 5.8) of rows that were linearised at the model `nodes`."""
    columns = np.zeros((nodes.size, 1))  # of A, from the diagonal down
    right = np.zeros(nodes.size)
    misfit = 0.0
    for first_node, derivatives, residual in blocks:
        missing = derivatives.shape[1] - columns.shape[1]
        if missing > 0:
            columns = np.pad(columns, ((0, 0), (0, missing)))
        _accumulate(first_node, derivatives, residual, columns, right)
        misfit += residual @ residual
    # The rows allow for rays that bulge, and few do. A solution costs the square of the bands.
    band_count = 1 + np.flatnonzero(columns.any(axis=0)).max(initial=0)
    bands = np.ascontiguousarray(columns[:, :band_count]).T

    def times_matrix(vector: np.ndarray) -> np.ndarray:
        return dsbmv(len(bands) - 1, 1.0, bands, vector, lower=1)

    # The rows are about a change to `nodes`, but the prior is about the change to its reference.
    present = nodes.ravel() - prior.reference
    pull = times_matrix(present)
    constant = misfit + present @ (2 * right + pull)
    trend = np.transpose([times_matrix(shape) for shape in prior.trend.T])
    return Equations(bands, right + pull, float(constant), trend, independent)


@kernel
def _accumulate(
    first: np.ndarray, rows: np.ndarray, residual: np.ndarray, columns: np.ndarray, right: np.ndarray
) -> None:
    """Add each row's outer product to `columns`, and the row times its residual to `right`."""
    for n in range(len(rows)):
        end = rows.shape[1]
        while end > 0 and rows[n, end - 1] == 0:
            end -= 1
        for node in range(end):
            value = rows[n, node]
            if value != 0:
                right[first[n] + node] += value * residual[n]
                column = columns[first[n] + node]
                rest = rows[n, node:end]
                for band in range(rest.size):
                    column[band] += value * rest[band]


def solve(prior: Prior, reflections: Equations, surface: Equations, scales: Scales) -> Solution:
    """Find the likeliest model, given the moveouts, the near-surface velocity and the prior's scales.

    The unknowns are the departure at each node and the few factors of the trend. The trend touches every
    node and would fill the bands, so it is solved for apart, by its Schur complement.
    """
    system = _System(prior, reflections, surface, scales)
    right = reflections.right + scales.surface**-2 * surface.right
    without_trend = cho_solve_banded((system.factor, True), right, check_finite=False)
    trend = np.linalg.solve(system.complement, prior.trend.T @ right - system.coupling.T @ without_trend)
    change = without_trend + system.free_trend @ trend
    cost = reflections.constant + scales.surface**-2 * surface.constant - right @ change

    # A determinant is the squared product of its Cholesky factor's diagonal, which is the first band.
    penalty_factor = factor_in_place(system.penalty)
    information = 2 * np.log(system.factor[0] / penalty_factor[0]).sum()
    return Solution(
        prior.reference + change, float(cost), information + np.linalg.slogdet(system.complement).logabsdet
    )


def deviations(
    prior: Prior, reflections: Equations, surface: Equations, scales: Scales, count: int
) -> np.ndarray:
    """Draw (member, node) changes to the likeliest model, in m/s, with the covariance of its errors."""
    system = _System(prior, reflections, surface, scales)
    random = np.random.default_rng(0)
    departure, _ = dtbtrs(system.factor, random.standard_normal((prior.reference.size, count)), "L", "T")
    root = np.linalg.cholesky(system.complement)
    trend = np.linalg.solve(root.T, random.standard_normal((len(root), count)))
    return (departure + system.free_trend @ trend).T


class _System:
    """The factored normal equations of the departure, and the Schur complement of the trend's factors."""

    def __init__(self, prior: Prior, reflections: Equations, surface: Equations, scales: Scales) -> None:
        self.penalty = prior.matrix(scales)
        surface_weight = scales.surface**-2
        bands = _add_bands(reflections.bands, surface_weight * surface.bands, self.penalty)
        self.factor = factor_in_place(bands)
        self.coupling = reflections.trend + surface_weight * surface.trend
        taken_over = cho_solve_banded((self.factor, True), self.coupling, check_finite=False)
        self.free_trend = prior.trend - taken_over  # what the departure does not undo of each shape
        self.complement = self.coupling.T @ self.free_trend + np.eye(self.coupling.shape[1])


def _add_bands(*matrices: np.ndarray) -> np.ndarray:
    """Add banded matrices that differ in their numbers of bands."""
    widest, *others = sorted(matrices, key=len, reverse=True)
    total = widest.copy(order="F")
    for matrix in others:
        total[: len(matrix)] += matrix
    return total
