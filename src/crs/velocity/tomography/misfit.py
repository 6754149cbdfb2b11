"""The tomography's data, and how well a model explains them (Heilmann, 2007, section 5.2.1).

Each reflector element is placed by its normal ray, which honours its time and slope exactly and
leaves the velocity nodes as the only unknowns. The data are the moveouts over the elements' spreads.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from crs.core.rays.ground import Ground
from crs.core.rays.model import Model
from crs.core.rays.reflections import NormalRays, Pairs, migrate_elements, reflect
from crs.velocity.tomography.errors import Errors, likeliest_errors

PAIRS = 5  # of rays for each element: enough to integrate the square of a quartic moveout exactly
ACROSS_SPREAD = np.sqrt(45) / 2  # a parabola's moveout at the far offset, over its RMS about its mean
OUTLIER = 2.5  # standard deviations, beyond which a residual loses weight; 1 % of normal errors lie there
# Of the robust weight. With 1, as in Cauchy's loss, a few multiples still pull enough to bend a model.
STEEPNESS = 2


@dataclass(frozen=True)
class Moveouts:
    """What was measured of each element, at a few offsets."""

    normals: NormalRays
    offset: np.ndarray  # (element, pair), full, m
    weight: np.ndarray  # (element, pair), 1 / s^2
    times: Callable[[Pairs], np.ndarray]  # the measured times between the ends of modelled rays
    terms: np.ndarray  # (element): how many powers of the squared offset each measurement resolves

    def __add__(self, other: "Moveouts") -> "Moveouts":
        """The elements of both, one after the other."""
        count = len(self.terms)

        def times(pairs: Pairs) -> np.ndarray:
            first = self.times(pairs.select(slice(count)))
            second = other.times(pairs.select(slice(count, None)))
            return np.concatenate([first, second])

        return Moveouts(
            normals=NormalRays(*map(np.append, self.normals, other.normals)),
            offset=np.vstack([self.offset, other.offset]),
            weight=np.vstack([self.weight, other.weight]),
            times=times,
            terms=np.append(self.terms, other.terms),
        )

    @cached_property
    def projection(self) -> np.ndarray:
        """The factors (element, term, pair) that turn the pairs' times into terms of moveout.

        The terms are orthogonal polynomials in the squared offset, each with unit variance. The constant one
        is left out, because a shift of all times says nothing about velocity.
        """
        per_error = np.sqrt(self.weight)[:, :, None]
        squared_offset = (self.offset / self.offset.max(axis=1, keepdims=True))[:, :, None] ** 2
        powers = np.arange(self.terms.max() + 1)
        orthogonal, triangle = np.linalg.qr(per_error * squared_offset**powers)
        # The signs are chosen so that more moveout is a positive term.
        polynomials = orthogonal * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None]
        polynomials *= powers <= self.terms[:, None, None]
        return np.ascontiguousarray((per_error * polynomials)[:, :, 1:].transpose(0, 2, 1))


@dataclass(frozen=True)
class Fit:
    """A model against the data. Residuals are measured minus modelled, and NaN where rays fail."""

    model: Any  # on a line, these three are a `Model`, `Elements` and `Pairs`
    elements: Any
    pairs: Any
    residual: np.ndarray  # (element, term), in stated standard deviations
    stated: np.ndarray  # (element): such a standard deviation, as an RMS time in periods

    @cached_property
    def errors(self) -> Errors:
        return likeliest_errors(self.residual, self.stated)

    @property
    def deviation(self) -> np.ndarray:
        """Each element's root-mean-square residual, over its whole error."""
        terms = np.maximum(np.count_nonzero(self.residual, axis=1), 1)
        return np.sqrt(np.sum(self.residual**2, axis=1) / terms) / self.errors.whole

    @property
    def robust_weight(self) -> np.ndarray:
        """The weight of each element, from 0 to 1. An outlier has less than about 0.4."""
        return np.nan_to_num((1 + (self.deviation / OUTLIER) ** 2 / STEEPNESS) ** -STEEPNESS)


def fit(model: Model, ground: Ground, data: Moveouts, opening: np.ndarray | None = None) -> Fit:
    """Place the elements in a model, and compare their moveouts with the data.

    `opening` is a first guess of the pairs' angles of incidence, such as those in a similar model.
    """
    elements = migrate_elements(model, ground, data.normals)
    pairs = reflect(model, ground, elements, data.offset, opening)
    residual = np.einsum("etp,ep->et", data.projection, data.times(pairs) - pairs.time)
    return Fit(model, elements, pairs, residual, ground.frequency / np.sqrt(data.weight.sum(axis=1)))
