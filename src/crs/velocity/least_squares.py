"""Sparse regularised least squares for the spline nodes, with the regularisation chosen by the data.

Nodes are numbered down each column, and a ray crosses few columns, so the normal equations are
banded: their cost grows in proportion to the length of the line.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.linalg.blas import dsbmv

from crs.compute.jit import kernel
from crs.velocity.prior import Prior, Scales

# As powers of two: the least and the most of each of the `Scales`, and the steps of the search.
LOWEST, HIGHEST = (-9, -3, -6, -2), (1, 4, 0, 0)
MOVES = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [1, 1, 0, 0], [0, 0, 2, 0], [0, 0, 0, 2]])
# Departures beyond 2 ** USUAL are rare, and too rough for rays: the data must pay for them.
USUAL, ROUGH = -3, 3.0

# Each row's first node, its derivatives from there on, and its residual.
Rows = tuple[np.ndarray, np.ndarray, np.ndarray]


class Equations(NamedTuple):
    """The misfit m.A.m - 2 b.m + c of the model m, less the reference. A is in LAPACK's lower bands."""

    bands: np.ndarray
    right: np.ndarray
    constant: float
    trend: np.ndarray  # A times the trend's shapes
    independent: float  # how many of the data are


class Solution(NamedTuple):
    nodes: np.ndarray
    cost: float  # misfit plus penalty
    information: float  # log of the determinant of the normal equations over that of the penalty


def equations(prior: Prior, nodes: np.ndarray, blocks: Iterable[Rows], count: float) -> Equations:
    """From weighted rows at the model `nodes`."""
    columns, right, misfit = np.zeros((nodes.size, 1)), np.zeros(nodes.size), 0.0
    for first, rows, residual in blocks:
        if rows.shape[1] > columns.shape[1]:
            columns = np.pad(columns, ((0, 0), (0, rows.shape[1] - columns.shape[1])))
        _accumulate(first, rows, residual, columns, right)
        misfit += residual @ residual
    now = nodes.ravel() - prior.reference
    pull, *trend = (dsbmv(columns.shape[1] - 1, 1.0, columns.T, m, lower=1) for m in (now, *prior.trend.T))
    constant = misfit + now @ (2 * right + pull)
    return Equations(columns.T, right + pull, float(constant), np.transpose(trend), count)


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


def solve(prior: Prior, data: Equations, surface: Equations, scales: Scales) -> Solution:
    """The likeliest model. The trend is eliminated from the banded equations by its Schur complement."""
    penalty, weight = prior.matrix(scales), scales.surface**-2
    parts = (data.bands, weight * surface.bands, penalty)
    bands = np.zeros((max(map(len, parts)), len(data.right)), order="F")
    for part in parts:
        bands[: len(part)] += part
    factor = cholesky_banded(bands, overwrite_ab=True, lower=True, check_finite=False)
    right, coupling = data.right + weight * surface.right, data.trend + weight * surface.trend
    solved = cho_solve_banded((factor, True), np.column_stack([right, coupling]), check_finite=False)
    complement = prior.trend.T @ coupling + np.eye(coupling.shape[1]) - coupling.T @ solved[:, 1:]
    trend = np.linalg.solve(complement, prior.trend.T @ right - coupling.T @ solved[:, 0])
    model = solved[:, 0] + (prior.trend - solved[:, 1:]) @ trend
    cost = data.constant + weight * surface.constant - right @ model
    ratio = np.log(factor[0] / cholesky_banded(penalty, lower=True, check_finite=False)[0]).sum()
    return Solution(prior.reference + model, float(cost), 2 * ratio + np.linalg.slogdet(complement)[1])


def likeliest(
    prior: Prior, data: Equations, surface: Equations, guess: Scales, least_variance: float
) -> Scales:
    """The scales that make the data likeliest, by a pattern search in factors of two.

    The variance of the data is free too, down to `least_variance`: otherwise a smooth model would pass
    off what it cannot explain as noise.
    """

    @cache
    def cost(powers: tuple[int, ...]) -> float:
        """-2 log of the marginal likelihood."""
        if np.any(np.clip(powers, LOWEST, HIGHEST) != powers):
            return np.inf
        scales, count = Scales(*np.exp2(powers)), data.independent + surface.independent
        try:
            solution = solve(prior, data, surface, scales)
        except np.linalg.LinAlgError:  # a great length on a very fine grid is beyond double precision
            return np.inf
        variance = max(solution.cost / count, least_variance)
        # The 1 trusts the near-surface velocity where the reflections cannot tell.
        widths = count * np.log(variance) + (2 * surface.independent + 1) * np.log(scales.surface)
        rough = ROUGH * max(powers[0] - USUAL, 0) ** 2
        return solution.cost / variance + widths + solution.information + rough

    # The cost is level where a scale is too small to matter, so look beyond that.
    first = tuple(round(power) for power in np.log2(guess))
    best, before = min(first, (-3, 0, *first[2:]), (-3, 3, *first[2:]), (-3, 3, -2, 0), key=cost), None
    while best != before:
        before = best
        for step in (*-MOVES, *MOVES):
            while cost(trial := tuple((best + step).tolist())) < cost(best) - 0.1:
                best = trial
    return Scales(*(2.0**power for power in best))
