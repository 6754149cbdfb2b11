"""Sparse regularised least squares for the spline nodes, with the smoothness chosen by the data.

Nodes are numbered down each column, and a ray crosses few columns, so the normal equations are
banded: their cost grows in proportion to the length of the line.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded

from crs.jit import kernel
from crs.rays.model import Model

# Limits of a `Roughness`, as powers of two.
SMOOTHEST, ROUGHEST = -7, 6
# Below the deepest reflection, the velocity is expected to change by this share over the model's height.
DRIFT = 0.3


class Roughness(NamedTuple):
    """The second derivatives expected of the velocity, in units of its mean over the height squared."""

    lateral: float
    vertical: float


class Equations(NamedTuple):
    """The misfit u.A.u - 2 b.u + c of a change u to the nodes. A is stored as LAPACK's lower bands."""

    bands: np.ndarray
    right: np.ndarray
    misfit: float


def equations(size: int, *blocks: tuple[np.ndarray, np.ndarray, np.ndarray]) -> Equations:
    """From blocks of weighted rows: each row's first node, its derivatives from there on, its residual."""
    columns, right = np.zeros((size, max(rows.shape[1] for _, rows, _ in blocks))), np.zeros(size)
    for first, rows, residual in blocks:
        _accumulate(first, rows, residual, columns, right)
    return Equations(columns.T, right, sum(float(np.sum(residual**2)) for *_, residual in blocks))


@kernel
def _accumulate(
    first: np.ndarray, rows: np.ndarray, residual: np.ndarray, columns: np.ndarray, right: np.ndarray
) -> None:
    for n in range(len(rows)):
        end = rows.shape[1]
        while end > 0 and rows[n, end - 1] == 0:
            end -= 1
        for a in range(end):
            value = rows[n, a]
            if value != 0:
                right[first[n] + a] += value * residual[n]
                column, rest = columns[first[n] + a], rows[n, a:end]
                for b in range(rest.size):
                    column[b] += value * rest[b]


class Prior:
    """The penalty on the second derivatives of the model's departure from a reference (eq. 5.10)."""

    def __init__(self, start: Model, reference: np.ndarray, floor: np.ndarray) -> None:
        """`floor` is the depth of the deepest reflection under each column of nodes."""
        count_x, count_z = start.nodes.shape
        height = (count_z - 3) * start.step_z
        x, z = start.step_x / height, start.step_z / height

        def squared(order_x: int, order_z: int, mask: np.ndarray | float = 1.0) -> sparse.csr_array:
            change = sparse.kron(_difference(count_x, order_x), _difference(count_z, order_z), "csr")
            scale = np.sqrt(x * z) / (x**order_x * z**order_z * start.nodes.mean())
            change = sparse.diags_array(np.broadcast_to(scale * mask, change.shape[0])) @ change
            return change.T @ change

        unseen = start.node_depth[:-1] > floor[:, None] + 0.1 * height
        self.reference = reference.ravel()
        self.terms = [squared(2, 0), squared(1, 1), squared(0, 2)]
        self.terms.append(squared(0, 1, unseen.ravel() / DRIFT) + squared(1, 0) + 0.01 * squared(0, 0))
        self.bands = [_bands(term, 2 * count_z + 1) for term in self.terms]

    def penalty(self, nodes: np.ndarray, roughness: Roughness) -> float:
        change = nodes.ravel() - self.reference
        return float(np.sum(change * self._pull(change, roughness)))

    def solve(self, system: Equations, nodes: np.ndarray, roughness: Roughness) -> tuple[np.ndarray, float]:
        """The best change to the nodes, and -2 log of the data's likelihood under this roughness."""
        prior = sum(weight * bands for weight, bands in zip(_weights(roughness), self.bands, strict=True))
        bands = np.zeros((max(len(system.bands), len(self.bands[0])), nodes.size), order="F")
        bands[: len(system.bands)] = system.bands
        bands[: len(self.bands[0])] += prior
        factor = cholesky_banded(bands, overwrite_ab=True, lower=True, check_finite=False)
        right = system.right - self._pull(nodes.ravel() - self.reference, roughness)
        change = cho_solve_banded((factor, True), right, check_finite=False)
        least = system.misfit + self.penalty(nodes, roughness) - np.sum(right * change)
        volume = np.log(factor[0] / cholesky_banded(prior, lower=True, check_finite=False)[0]).sum()
        return change.reshape(nodes.shape), float(least + 2 * volume)

    def likeliest(self, system: Equations, nodes: np.ndarray, guess: Roughness) -> Roughness:
        """The roughness that makes the data likeliest, by a pattern search in factors of two."""

        @cache
        def cost(powers: tuple[int, int]) -> float:
            if not SMOOTHEST <= min(powers) <= max(powers) <= ROUGHEST:
                return np.inf
            return self.solve(system, nodes, Roughness(2.0 ** powers[0], 2.0 ** powers[1]))[1]

        best, before = (round(np.log2(guess.lateral)), round(np.log2(guess.vertical))), None
        while best != before:
            before = best
            for across, down in ((-1, 0), (1, 0), (0, -1), (0, 1)):
                while cost(trial := (best[0] + across, best[1] + down)) < cost(best) - 0.1:
                    best = trial
        return Roughness(2.0 ** best[0], 2.0 ** best[1])

    def _pull(self, change: np.ndarray, roughness: Roughness) -> np.ndarray:
        pulls = [w * (term @ change) for w, term in zip(_weights(roughness), self.terms, strict=True)]
        return np.sum(pulls, axis=0)


def _weights(roughness: Roughness) -> tuple[float, ...]:
    return roughness.lateral**-2, 2 / (roughness.lateral * roughness.vertical), roughness.vertical**-2, 1.0


def _difference(count: int, order: int) -> sparse.dia_array:
    stencil = ((1.0,), (-1.0, 1.0), (1.0, -2.0, 1.0))[order]
    return sparse.diags_array(stencil, offsets=range(order + 1), shape=(count - order, count))


def _bands(matrix: sparse.csr_array, count: int) -> np.ndarray:
    lower, bands = sparse.tril(matrix, format="coo"), np.zeros((count, matrix.shape[0]), order="F")
    bands[lower.row - lower.col, lower.col] = lower.data
    return bands
