"""Gauss-Newton inversion of reflection moveouts for a smooth model (Heilmann, 2007, section 5.2.2).

Each reflector element is placed by its normal ray, which honours its time and slope exactly and
leaves the velocity nodes as the only unknowns. The data are the moveouts over the elements' spreads.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crs.config.base import FASTEST, SLOWEST
from crs.messages import log
from crs.rays.ground import Ground
from crs.rays.model import Model, weights
from crs.rays.reflections import Elements, NormalRays, Pairs, frechet, migrate_elements, reflect
from crs.rays.tracing import trace
from crs.velocity.regularise import Equations, Prior, Roughness, equations

# Residuals beyond this many standard deviations lose weight.
OUTLIER = 2.5
# Neighbouring measurements share traces and statics, so they count for less than their scatter says.
SHARED_ERROR = 2.0
NEAR_SURFACE_ERROR = 0.02
LARGEST_STEP = 0.25  # of a node's velocity
STEPS = 6


@dataclass(frozen=True)
class Moveouts:
    """What was measured of each element, at a few offsets: arrays are (element, pair)."""

    normals: NormalRays
    offset: np.ndarray  # full
    weight: np.ndarray  # 1 / s^2
    times: Callable[[Pairs], np.ndarray]  # the measured times between the ends of modelled rays
    terms: int  # how many powers of the squared offset the measurement resolves

    def mix(self) -> np.ndarray:
        """Sums of the times (element, term, pair) that have unit variance and ignore a constant shift."""
        root = np.sqrt(self.weight)[:, :, None]
        square = (self.offset / self.offset.max(axis=1, keepdims=True))[:, :, None] ** 2
        orthogonal, triangle = np.linalg.qr(root * square ** np.arange(self.terms + 1))
        upright = orthogonal * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None]
        return np.ascontiguousarray((root * upright)[:, :, 1:].transpose(0, 2, 1))


class Fit(NamedTuple):
    """A model against the data. Residuals are measured minus modelled, and NaN where rays fail."""

    model: Model
    elements: Elements
    pairs: Pairs
    residual: np.ndarray  # (element, term), in standard deviations

    @property
    def scatter(self) -> float:
        """A robust standard deviation of the residuals. The data are never trusted beyond their errors."""
        size = np.abs(self.residual[np.abs(self.residual) > 0])
        return max(1.48 * float(np.median(size)), 1.0) if size.size else 1.0

    @property
    def size(self) -> np.ndarray:
        """Each element's residual over the scatter."""
        return np.sqrt(np.mean(self.residual**2, axis=1)) / self.scatter

    @property
    def trust(self) -> np.ndarray:
        """The weight of each element under Cauchy's loss, from 0 to 1."""
        return np.nan_to_num(1 / (1 + (self.size / OUTLIER) ** 2))


def fit(model: Model, ground: Ground, data: Moveouts, opening: np.ndarray | None = None) -> Fit:
    elements = migrate_elements(model, ground, data.normals)
    pairs = reflect(model, ground, elements, data.offset, opening)
    return Fit(model, elements, pairs, np.einsum("etp,ep->et", data.mix(), data.times(pairs) - pairs.time))


def invert(
    start: Model, reference: np.ndarray, ground: Ground, data: Moveouts, guess: Roughness, smoothing: float
) -> tuple[Fit, Roughness]:
    """Iterate on one grid. `smoothing` divides the roughness that the data ask for, which is returned."""
    now = fit(start, ground, data)
    prior = Prior(start, reference, _floor(start, now.elements))
    for step in range(STEPS):
        # Huber's loss first: it lets in an anomaly that Cauchy's would take for a run of outliers.
        trust = np.nan_to_num(OUTLIER / np.maximum(now.size, OUTLIER)) if step < 2 else now.trust
        if not trust.any():
            break
        weight = np.sqrt(trust) / (SHARED_ERROR * now.scatter)
        surface = _NearSurface(now.model, ground)
        system = _linearise(now, ground, data, weight, surface)
        if step < 3:
            guess = prior.likeliest(system, now.model.nodes, guess)
        roughness = Roughness(guess.lateral / smoothing, guess.vertical / smoothing)
        change, _ = prior.solve(system, now.model.nodes, roughness)
        change *= LARGEST_STEP / max(LARGEST_STEP, np.abs(change / now.model.nodes).max())
        before = system.misfit + prior.penalty(now.model.nodes, roughness)
        for share in (1, 1 / 2, 1 / 4, 1 / 8):
            nodes = np.clip(now.model.nodes + share * change, SLOWEST, FASTEST)
            trial = fit(now.model._replace(nodes=nodes), ground, data, now.pairs.opening)
            # An element whose rays fail counts as no better than it was, plus an outlier.
            residual = np.where(np.isnan(trial.residual), np.abs(now.residual) + OUTLIER, trial.residual)
            after = np.nansum((weight[:, None] * residual) ** 2) + surface.misfit(trial.model)
            if (after := after + prior.penalty(nodes, roughness)) < before:
                now = trial
                break
        log.info("%d x %d nodes: scatter %.2f, %s", *start.nodes.shape, now.scatter, roughness)
        if step >= 2 and after > 0.98 * before:
            break
    return now, guess


def coverage(result: Fit, ground: Ground) -> Model:
    """The number of trusted normal rays through each cell, as a spline on the model's grid."""
    model, (x, depth, dip) = result.model, result.elements
    normal = reflect(model, ground, result.elements, np.zeros((len(x), 1))).time[:, 0] / 2
    samples = 2 * model.nodes.shape[1]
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
    """The known velocity on the datum, as data that yield where the reflections contradict them."""

    def __init__(self, model: Model, ground: Ground) -> None:
        self.x = np.linspace(ground.x[0], ground.x[-1], 2 * model.nodes.shape[0])
        self.depth, self.known = -ground.elevation(self.x), ground.velocity(self.x)
        error = NEAR_SURFACE_ERROR * self.known
        # The whole line's samples count as one measurement for each model height of length.
        height = (model.nodes.shape[1] - 3) * model.step_z
        share = max(1.0, np.ptp(self.x) / height) / self.x.size
        self.weight = np.sqrt(share / (1 + (self._residual(model) / (OUTLIER * error)) ** 2)) / error

    def _residual(self, model: Model) -> np.ndarray:
        return self.known - model.at(self.x, self.depth)

    def misfit(self, model: Model) -> float:
        return float(np.sum((self.weight * self._residual(model)) ** 2))

    def rows(self, model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        count_x, count_z = model.nodes.shape
        i, across = weights(self.x, model.left, model.step_x, count_x)
        k, down = weights(self.depth, model.top, model.step_z, count_z)
        rows = np.zeros((self.x.size, 4, count_z))
        rows[:, :, :4] = np.einsum("n,an,bn->nab", self.weight, across, down)
        return i * count_z + k, rows.reshape(self.x.size, -1), self.weight * self._residual(model)


def _linearise(
    now: Fit, ground: Ground, data: Moveouts, weight: np.ndarray, surface: _NearSurface
) -> Equations:
    live = weight > 0
    elements, pairs = Elements(*(a[live] for a in now.elements)), Pairs(*(a[live] for a in now.pairs))
    first, rows = frechet(now.model, ground, elements, pairs, (weight[:, None, None] * data.mix())[live])
    residual = (weight[:, None] * now.residual)[live].ravel()
    moveouts = np.repeat(first, data.terms), rows.reshape(residual.size, -1), residual
    return equations(now.model.nodes.size, moveouts, surface.rows(now.model))


def _floor(model: Model, elements: Elements) -> np.ndarray:
    """The depth of the deepest element within that depth of each column of nodes."""
    near = np.abs(model.node_x[:, None] - elements.x[None, :]) < elements.depth - model.top
    return np.where(near, elements.depth, model.top).max(axis=1)
