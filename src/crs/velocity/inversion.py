"""Gauss-Newton inversion of reflection moveouts for a smooth model (Heilmann, 2007, section 5.2.2).

Each reflector element is placed by its normal ray, which honours its time and slope exactly and
leaves the velocity nodes as the only unknowns. The data are the moveouts over the elements' spreads.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crs.config.base import FASTEST, SLOWEST
from crs.core.messages import log
from crs.core.rays.ground import Ground
from crs.core.rays.model import Model, weights
from crs.core.rays.reflections import Elements, NormalRays, Pairs, frechet, migrate_elements, reflect
from crs.core.rays.tracing import trace
from crs.velocity.least_squares import Equations, Rows, equations, likeliest, solve
from crs.velocity.prior import Prior, Scales

# Residuals beyond this many standard deviations lose weight.
OUTLIER = 2.5
# Neighbouring measurements share traces and statics, so they count for less than their scatter says.
SHARED_ERROR = 1.6
LEAST_SCATTER = 1.0  # in the data's own errors
LARGEST_STEP = 0.25  # of a node's velocity
STEPS = 6
SEARCHES = 3  # the first steps choose the scales anew, and the rest keep that balance
BLOCK = 1000  # elements whose derivatives are held at once
PAIRS = 5  # of rays, for each element


@dataclass(frozen=True)
class Moveouts:
    """What was measured of each element, at a few offsets: arrays are (element, pair)."""

    normals: NormalRays
    offset: np.ndarray  # full
    weight: np.ndarray  # 1 / s^2
    times: Callable[[Pairs], np.ndarray]  # the measured times between the ends of modelled rays
    terms: np.ndarray  # how many powers of the squared offset each measurement resolves

    def __add__(self, other: "Moveouts") -> "Moveouts":
        def times(pairs: Pairs) -> np.ndarray:
            first, second = zip(*(np.split(field, [len(self.terms)]) for field in pairs), strict=True)
            return np.concatenate([self.times(Pairs(*first)), other.times(Pairs(*second))])

        normals = NormalRays(*map(np.append, self.normals, other.normals))
        offset, weight = np.vstack([self.offset, other.offset]), np.vstack([self.weight, other.weight])
        return Moveouts(normals, offset, weight, times, np.append(self.terms, other.terms))

    @cached_property
    def mix(self) -> np.ndarray:
        """Sums of the times (element, term, pair) that have unit variance and ignore a constant shift."""
        root = np.sqrt(self.weight)[:, :, None]
        square = (self.offset / self.offset.max(axis=1, keepdims=True))[:, :, None] ** 2
        powers = np.arange(self.terms.max() + 1)
        orthogonal, triangle = np.linalg.qr(root * square**powers)
        upright = orthogonal * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None]
        upright *= powers <= self.terms[:, None, None]
        return np.ascontiguousarray((root * upright)[:, :, 1:].transpose(0, 2, 1))


class Fit(NamedTuple):
    """A model against the data. Residuals are measured minus modelled, and NaN where rays fail."""

    model: Model
    elements: Elements
    pairs: Pairs
    residual: np.ndarray  # (element, term), in standard deviations

    @property
    def scatter(self) -> float:
        """A robust standard deviation of the residuals."""
        size = np.abs(self.residual[np.abs(self.residual) > 0])
        return max(1.48 * float(np.median(size)), LEAST_SCATTER) if size.size else 1.0

    @property
    def size(self) -> np.ndarray:
        """Each element's residual over the scatter."""
        terms = np.maximum(np.count_nonzero(self.residual, axis=1), 1)
        return np.sqrt(np.sum(self.residual**2, axis=1) / terms) / self.scatter

    @property
    def trust(self) -> np.ndarray:
        """The weight of each element under Cauchy's loss, from 0 to 1."""
        return np.nan_to_num(1 / (1 + (self.size / OUTLIER) ** 2))


def fit(model: Model, ground: Ground, data: Moveouts, opening: np.ndarray | None = None) -> Fit:
    elements = migrate_elements(model, ground, data.normals)
    pairs = reflect(model, ground, elements, data.offset, opening)
    return Fit(model, elements, pairs, np.einsum("etp,ep->et", data.mix, data.times(pairs) - pairs.time))


def invert(
    start: Model, reference: np.ndarray, ground: Ground, data: Moveouts, guess: Scales, smoothing: float
) -> tuple[Fit, Scales]:
    """Iterate on one grid. `smoothing` divides the departure that the data ask for, which is returned."""
    now = fit(start, ground, data)
    prior, near_surface = (
        Prior(start, reference, ground, now.elements, now.trust),
        _NearSurface(start, ground),
    )
    surface = near_surface.equations(prior, start)
    underground = start.node_depth > -ground.elevation(start.node_x)[:, None]
    for step in range(STEPS):
        # Huber's loss first: it lets in an anomaly that Cauchy's would take for a run of outliers.
        trust = np.nan_to_num(OUTLIER / np.maximum(now.size, OUTLIER)) if step < 2 else now.trust
        if not trust.any():
            break
        if step < SEARCHES:
            scatter = now.scatter
        weight = np.sqrt(trust) / (SHARED_ERROR * scatter)
        system = _linearise(prior, now, ground, data, weight, np.sum(trust * data.terms) / SHARED_ERROR**2)
        if step < SEARCHES:
            guess = likeliest(prior, system, surface, guess, (LEAST_SCATTER / scatter) ** 2)
        scales = guess._replace(departure=guess.departure / smoothing)
        change = solve(prior, system, surface, scales).nodes.reshape(start.nodes.shape) - now.model.nodes
        change *= LARGEST_STEP / max(LARGEST_STEP, np.abs(change / now.model.nodes)[underground].max())
        before = _cost(now, now, weight, prior, near_surface, scales)
        for share in (1, 1 / 2, 1 / 4, 1 / 8):
            nodes = np.clip(now.model.nodes + share * change, SLOWEST, FASTEST)
            trial = fit(now.model._replace(nodes=nodes), ground, data, now.pairs.opening)
            if (after := _cost(trial, now, weight, prior, near_surface, scales)) < before:
                now = trial
                break
        log.info("%d x %d nodes: scatter %.2f, %s", *start.nodes.shape, now.scatter, scales)
        if step >= 1 and after > 0.98 * before:
            break
    return now, guess


def coverage(result: Fit, ground: Ground) -> Model:
    """The number of trusted normal rays through each cell, as a spline on the model's grid."""
    model, (x, depth, dip) = result.model, result.elements
    normal = reflect(model, ground, result.elements, np.zeros((len(x), 1))).time[:, 0] / 2
    samples = model.nodes.shape[1]
    rays = trace(model, x, depth, np.pi - dip, np.nan_to_num(normal), samples)
    length = np.nan_to_num(result.trust * normal / samples)[:, None] / np.hypot(rays["px"], rays["pz"])
    i, k = (
        np.clip(np.rint((position - first) / step).astype(int) + 1, 0, count - 1)
        for position, first, step, count in zip(
            (rays["x"], rays["z"]), model[1:3], model[3:], model.nodes.shape, strict=True
        )
    )
    counts = np.zeros(model.nodes.shape)
    np.add.at(counts, (i, k), length / model.step_z)
    return model._replace(nodes=counts)


class _NearSurface:
    """The known velocity on the datum, as data with a relative error of one."""

    def __init__(self, model: Model, ground: Ground) -> None:
        self.x = np.linspace(ground.x[0], ground.x[-1], 2 * model.nodes.shape[0])
        self.depth, self.known = -ground.elevation(self.x), ground.velocity(self.x)
        # The values along a line share much of their error, so their worth grows slowly with its length.
        self.count = np.sqrt(max(1.0, np.ptp(self.x) / ((model.nodes.shape[1] - 3) * model.step_z)))
        self.weight = np.sqrt(self.count / self.x.size) / self.known

    def residual(self, model: Model) -> np.ndarray:
        return self.weight * (self.known - model.at(self.x, self.depth))

    def equations(self, prior: Prior, model: Model) -> Equations:
        count_x, count_z = model.nodes.shape
        i, across = weights(self.x, model.left, model.step_x, count_x)
        k, down = weights(self.depth, model.top, model.step_z, count_z)
        rows = np.zeros((self.x.size, 4, count_z))
        rows[:, :, :4] = np.einsum("n,an,bn->nab", self.weight, across, down)
        flat = rows.reshape(self.x.size, -1)
        return equations(prior, model.nodes, [(i * count_z + k, flat, self.residual(model))], self.count)


def _linearise(
    prior: Prior, now: Fit, ground: Ground, data: Moveouts, weight: np.ndarray, count: float
) -> Equations:
    def block(some: np.ndarray) -> Rows:
        elements, pairs = Elements(*(a[some] for a in now.elements)), Pairs(*(a[some] for a in now.pairs))
        first, rows = frechet(now.model, ground, elements, pairs, weight[some, None, None] * data.mix[some])
        residual = (weight[some, None] * now.residual[some]).ravel()
        return np.repeat(first, data.mix.shape[1]), rows.reshape(residual.size, -1), residual

    live = np.flatnonzero(weight > 0)
    return equations(prior, now.model.nodes, map(block, np.array_split(live, 1 + live.size // BLOCK)), count)


def _cost(
    trial: Fit, now: Fit, weight: np.ndarray, prior: Prior, surface: _NearSurface, scales: Scales
) -> float:
    """An element whose rays fail counts as no better than it was, plus an outlier."""
    residual = np.where(np.isnan(trial.residual), np.abs(now.residual) + OUTLIER, trial.residual)
    misfit = np.nansum((weight[:, None] * residual) ** 2)
    misfit += np.sum((surface.residual(trial.model) / scales.surface) ** 2)
    return float(misfit) + prior.penalty(trial.model.nodes, scales)
