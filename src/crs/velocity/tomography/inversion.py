"""Gauss-Newton inversion of reflection moveouts for a smooth model (Heilmann, 2007, section 5.2.2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from crs.compute.parallel import thread_stream
from crs.core.messages import log
from crs.core.rays.ground import Ground
from crs.core.rays.model import Model
from crs.core.rays.reflections import frechet, reflect
from crs.core.rays.tracing import trace
from crs.velocity.tomography.errors import Neighbours, find_neighbours, likeliest_errors
from crs.velocity.tomography.falls import Falls
from crs.velocity.tomography.least_squares import Rows, deviations, equations, solve
from crs.velocity.tomography.misfit import OUTLIER, Fit, Moveouts, fit
from crs.velocity.tomography.paths import PathTimes
from crs.velocity.tomography.prior import LinePrior, Prior, Scales
from crs.velocity.tomography.regularisation import likeliest_scales
from crs.velocity.tomography.shallow import shallow_times

# A bias that lasts along a horizon looks like a layer, and an error of the statics like a lens. No residual
# shows either, and both make a model ring. So the data count this many times less than their scatter
# says. On elastic lines, factors of 5 to 8 do about equally well.
OVERSTATED = 6
CLEAN = 1 / 200  # periods: moveouts that scatter so little have good statics. Raw shots give 1/75 or more
MOST_STEPS = 6  # on one grid, if the cost has not settled before
CHOOSING_STEPS = 3  # the first steps choose the scales anew, and the rest keep that balance
LARGEST_CHANGE = 0.25  # of a node's velocity in one step, because the equations are only linearised
STEP_SHARES = (1, 1 / 2, 1 / 4, 1 / 8)  # a step is halved until it lowers the cost
SETTLED = 0.98  # the iteration ends when a step leaves this share of the cost
MEMBERS = 48  # of the ensemble: its standard deviations are then good to 10%
ELEMENTS_AT_ONCE = 400  # bounds each thread's memory for the derivatives


class Problem(Protocol):
    """All that differs between the inversion of a line and that of a volume."""

    limits: tuple[float, float]  # the lowest and the highest velocity, m/s
    terms: np.ndarray  # by element: how many independent numbers were measured
    neighbours: Neighbours
    wells: PathTimes

    def fit(self, model: Any, similar: Fit | None = None) -> Fit:
        """Compare a model with the data. The rays of a `similar` one are a first guess."""

    def prior(self, start: Fit) -> Prior: ...

    def near_surface(self, model: Any) -> PathTimes:
        """The data of the near surface, with a relative error of one. Their rays are those in `model`."""

    def rows(self, present: Fit, weight: np.ndarray) -> Iterator[Rows]:
        """The Fréchet matrix and the residuals (eq. 5.6), times each element's weight."""

    def underground(self, model: Any) -> np.ndarray:
        """Which of the nodes lie under the datum."""


@dataclass
class LineProblem:
    """The `Problem` of a line."""

    reference: np.ndarray  # the nodes, in m/s, to which the prior adds its trend and its departure
    ground: Ground  # the datum that the rays end on, and the velocity there
    refracted: pd.DataFrame  # as from `shallow.first_breaks_of`
    limits: tuple[float, float]
    data: Moveouts
    wells: PathTimes

    def __post_init__(self) -> None:
        self.terms = self.data.terms
        x, time, slowness = self.data.normals
        periods = self.ground.frequency
        slope = 2 * slowness[:, None] * periods
        self.neighbours = find_neighbours(
            x[:, None], time * periods, slope, self.data.offset.max(), self.terms
        )

    def fit(self, model: Model, similar: Fit | None = None) -> Fit:
        return fit(model, self.ground, self.data, similar.pairs.opening if similar else None)

    def prior(self, start: Fit) -> Prior:
        return LinePrior(start.model, self.reference, self.ground, start.elements, start.robust_weight)

    def near_surface(self, model: Model) -> PathTimes:
        return shallow_times(model, self.ground, self.refracted)

    def rows(self, present: Fit, weight: np.ndarray) -> Iterator[Rows]:
        def rows_of(some: np.ndarray) -> Rows:
            projection = weight[some, None, None] * self.data.projection[some]
            first_node, derivatives = frechet(
                present.model,
                self.ground,
                present.elements.select(some),
                present.pairs.select(some),
                projection,
            )
            residual = (weight[some, None] * present.residual[some]).ravel()
            return Rows(
                np.repeat(first_node, projection.shape[1]), derivatives.reshape(residual.size, -1), residual
            )

        live = np.flatnonzero(weight > 0)
        return thread_stream(rows_of, np.array_split(live, 1 + live.size // ELEMENTS_AT_ONCE))

    def underground(self, model: Model) -> np.ndarray:
        return model.node_depth > -self.ground.elevation(model.node_x)[:, None]


class Inverted(NamedTuple):
    fit: Fit  # the last model, with its residuals
    scales: Scales  # that the data asked for, without `smoothing`
    deviations: np.ndarray  # (member, x, depth): changes to the nodes that the data allow as well


def minimise(
    start: Any, problem: Problem, guess: Scales, smoothing: float, choosing_steps: int = CHOOSING_STEPS
) -> Inverted:
    """Find the model on one grid that has the least sum of misfit and penalty (eq. 5.9).

    Each step weighs the data by how well they fit, linearises them, chooses the regularisation, solves the
    normal equations, and moves towards their solution as far as that lowers the cost. Without
    `choosing_steps`, the regularisation stays at the `guess`. `smoothing` divides the departure that the
    data ask for.
    """
    present = problem.fit(start)
    members = np.zeros((0, start.nodes.size))
    prior = problem.prior(present)
    falls = Falls.under(problem.underground(start), prior.cell)
    likeliest = guess
    for step in range(MOST_STEPS):
        model, robust_weight = present.model, present.robust_weight
        if not robust_weight.any():
            break
        if step < CHOOSING_STEPS:
            errors = likeliest_errors(present.residual, present.stated, problem.neighbours.partner)
        error = errors.among(problem.neighbours.sharing)
        weight = np.sqrt(robust_weight) / error
        independent = np.sum(robust_weight * problem.terms * (errors.whole / error) ** 2)
        rows = chain(problem.rows(present, weight), [problem.wells.rows(model)])
        reflections = None  # so that two sets of bands are never held at once
        reflections = equations(prior, model.nodes, rows, independent + problem.wells.worth.sum())
        near_surface = problem.near_surface(model)
        surface = equations(prior, model.nodes, [near_surface.rows(model)], near_surface.worth.sum())
        if step < choosing_steps:
            likeliest = likeliest_scales(prior, reflections, surface, likeliest)
        possible = likeliest._replace(departure=likeliest.departure / smoothing)
        scales = _held_back(possible, float(np.median(errors.whole * present.stated)))

        held_up = reflections.joined(equations(prior, model.nodes, [falls.rows(model.nodes)], 0))
        change = _limited_change(model, solve(prior, held_up, surface, scales).nodes, problem)
        del held_up  # a long line's bands are large
        cost = _Cost(present, weight, prior, falls, near_surface, problem.wells, scales)
        before = cost.of(present)
        present, after = _line_search(present, change, problem, cost, before)
        log.info("%s nodes: %s", start.nodes.shape, scales)
        if step == MOST_STEPS - 1 or (step > 0 and after > SETTLED * before):
            # Structure is held back for want of proof, which does not make it any less likely.
            members = deviations(prior, reflections, surface, possible, MEMBERS)
            break
    return Inverted(present, likeliest, members.reshape(-1, *start.nodes.shape).astype(np.float32))


def _held_back(scales: Scales, scatter: float) -> Scales:
    """Stiffen the layers by `OVERSTATED`, and the lenses too unless the moveouts' `scatter` is `CLEAN`."""
    of_lenses = float(np.clip((scatter / CLEAN) ** 2, 1, OVERSTATED))
    return scales._replace(departure=scales.departure / np.sqrt(of_lenses), layering=OVERSTATED / of_lenses)


def coverage(result: Fit, ground: Ground) -> Model:
    """Count the well-fitted normal rays through each cell, as a spline on the model's grid."""
    model = result.model
    x, depth, dip = result.elements
    one_way = reflect(model, ground, result.elements, np.zeros((len(x), 1))).time[:, 0] / 2
    count_x, count_z = model.nodes.shape
    samples = count_z  # along each ray, so that it has about one in each cell, or more
    rays = trace(model, x, depth, np.pi - dip, np.nan_to_num(one_way), samples)
    length = np.nan_to_num(result.robust_weight * one_way / samples)[:, None] / np.hypot(
        rays["px"], rays["pz"]
    )
    column = _nearest_node(rays["x"], model.left, model.step_x, count_x)
    row = _nearest_node(rays["z"], model.top, model.step_z, count_z)
    counts = np.zeros(model.nodes.shape)
    np.add.at(counts, (column, row), length / model.step_z)
    return model._replace(nodes=counts)


def _nearest_node(position: np.ndarray, edge: float, step: float, count: int) -> np.ndarray:
    return np.clip(np.rint((position - edge) / step).astype(int) + 1, 0, count - 1)


@dataclass(frozen=True)
class _Cost:
    """Misfit plus penalty (eq. 5.9), with the weights and scales of one step."""

    present: Fit
    weight: np.ndarray  # of each element's residuals
    prior: Prior
    falls: Falls
    near_surface: PathTimes
    wells: PathTimes
    scales: Scales

    def of(self, trial: Fit) -> float:
        """An element whose rays fail counts as no better than it was, plus an outlier."""
        if_lost = np.abs(self.present.residual) + OUTLIER * self.present.errors.whole[:, None]
        residual = np.where(np.isnan(trial.residual), if_lost, trial.residual)
        misfit = np.nansum((self.weight[:, None] * residual) ** 2)
        misfit += np.sum((self.near_surface.residual(trial.model) / self.scales.surface) ** 2)
        misfit += np.sum(self.wells.residual(trial.model) ** 2)
        nodes = trial.model.nodes
        return float(misfit) + self.prior.penalty(nodes, self.scales) + self.falls.penalty(nodes)


def _limited_change(model: Any, target: np.ndarray, problem: Problem) -> np.ndarray:
    """Return the change to the nodes `target`, scaled down if it is too large anywhere under the ground."""
    change = target.reshape(model.nodes.shape) - model.nodes
    largest = np.abs(change / model.nodes)[problem.underground(model)].max()
    return change * (LARGEST_CHANGE / max(LARGEST_CHANGE, largest))


def _line_search(
    present: Fit, change: np.ndarray, problem: Problem, cost: _Cost, before: float
) -> tuple[Fit, float]:
    """Take the largest share of a change that lowers the cost, or none. Returns the last cost tried too."""
    for share in STEP_SHARES:
        nodes = np.clip(present.model.nodes + share * change, *problem.limits)
        trial = problem.fit(present.model._replace(nodes=nodes), present)
        after = cost.of(trial)
        if after < before:
            return trial, after
    return present, after
