"""A volume's picks against a model: `crs.velocity.tomography.misfit` with a second axis.

Each element is placed by its normal ray, from its time and slowness vector. The NIP-wave matrix has three
numbers, so the data are the moveouts from a near to a far offset in three azimuths. An azimuth counts as
far as the spread had offsets along it, and a narrow spread leaves only its own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.rays.model import SUPPORT
from crs.core.rays.volume import (
    DEPTH,
    P_X,
    TIME,
    VolumeGround,
    VolumeModel,
    X,
    Y,
    add_derivatives,
    climb,
    descend,
)
from crs.core.volume_operators import VolumeOperator, refracted
from crs.search.ranges import NARROW
from crs.velocity.tomography.errors import find_neighbours
from crs.velocity.tomography.least_squares import Rows
from crs.velocity.tomography.misfit import Fit
from crs.velocity.tomography.paths import PathTimes
from crs.velocity.tomography.volume_prior import VolumePrior, velocities_on_datum

AZIMUTHS = np.radians([0, 60, 120])
OFFSETS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2  # Gauss and Legendre's two points, as shares of a spread
SIDES = np.array([-1, 1])  # of the normal ray: source and receiver
AIMS = 3  # shots at the wanted offsets. They need not be hit, since the operator has a time for any
WIDEST = np.tan(np.radians(55))  # of the angle of incidence, beyond which no operator holds
ELEMENTS_AT_ONCE = 200  # which bounds the memory for paths and derivatives


class Points(NamedTuple):
    """Reflector elements in depth, by (element, [x, y, depth])."""

    place: np.ndarray
    normal: np.ndarray  # the unit vector along which the normal ray leaves


class VolumeProblem:
    """The `Problem` of a volume. Arrays of rays are (element, azimuth, offset, side, ...)."""

    def __init__(
        self,
        picks: pd.DataFrame,
        ground: VolumeGround,
        limits: tuple[float, float],
        reference: np.ndarray,
        wells: PathTimes,
    ) -> None:
        self.wells = wells
        self.ground = ground
        self.limits = limits
        self.reference = reference
        x, y, self.v0, t0 = (picks[name].to_numpy(float) for name in ("x", "y", "v0", "time"))
        self.start = np.column_stack([x, y, -ground.elevation(x, y)])
        radius = self.v0 * t0 / 2
        self.operator = VolumeOperator.from_table(picks)

        # The spread's ellipse turns three even azimuths towards its long axis.
        xx, xy = (picks[name].to_numpy(float) for name in ("spread_xx", "spread_xy"))
        shares, axes = np.linalg.eigh(np.moveaxis(np.array([[xx, xy], [xy, 1 - xx]]), -1, 0))
        root = axes * np.sqrt(shares.clip(1e-9))[:, None] @ axes.mT
        turned = np.column_stack([np.cos(AZIMUTHS), np.sin(AZIMUTHS)]) @ root
        reach = np.linalg.norm(turned, axis=2)
        self.azimuths = turned / reach[..., None]
        self.terms = np.where(shares[:, 0] < NARROW**2 * shares[:, 1], 1, AZIMUTHS.size)

        # The moveout of one error in k_nip is a residual of one, if all azimuths are taken together.
        near, far, error = (
            picks[[name]].to_numpy(float) for name in ("near_offset", "far_offset", "k_nip_error")
        )
        self.half_offsets = (near + (far - near) * OFFSETS) / 2
        squared = (2 * self.half_offsets / self.v0[:, None]) ** 2 * radius[:, None]
        times = (
            np.sqrt(t0[:, None] ** 2 + (picks[["k_nip"]].to_numpy(float) + more) * squared)
            for more in (0, error)
        )
        picked, one_error_off = map(np.diff, times)
        self.per_second = (
            reach**2 / np.linalg.norm(reach**2, axis=1, keepdims=True) / (one_error_off - picked)
        )
        # Each of a spread's two points is off by half of their difference.
        self.stated = (one_error_off - picked)[:, 0] / 2 * ground.frequency
        slope = 2 * picks[["c_x", "c_y"]].to_numpy(float) / self.v0[:, None] * ground.frequency
        self.neighbours = find_neighbours(
            self.start[:, :DEPTH], t0 * ground.frequency, slope, far.max(), self.terms
        )

    def fit(self, model: VolumeModel, similar: Fit | None = None) -> Fit:
        """`pairs` are the tangents of the angles of incidence, by (element, azimuth, offset)."""
        parts = [self._fit_some(model, some, similar) for some in _batches(np.arange(len(self.terms)))]
        place, normal, tangents, residual = map(np.concatenate, zip(*parts, strict=True))
        return Fit(model, Points(place, normal), tangents, residual, self.stated)

    def prior(self, start: Fit) -> VolumePrior:
        return VolumePrior(start.model, self.reference, self.ground)

    def near_surface(self, model: VolumeModel) -> PathTimes:
        return velocities_on_datum(model, self.ground)

    def underground(self, model: VolumeModel) -> np.ndarray:
        x, y, depth = np.ix_(*map(model.node_axis, range(3)))
        return depth > -self.ground.elevation(x, y)

    def rows(self, present: Fit, weight: np.ndarray) -> Iterator[Rows]:
        """The Fréchet rows. A faster model shortens both legs, but also deepens the element."""
        model = present.model
        column = model.nodes[0].size
        for some in _batches(np.flatnonzero(weight > 0)):
            normal_rays = self._normal_rays(model, some)
            legs = self._legs(model, some, _points(normal_rays), present.pairs[some])
            paths = np.concatenate(
                [legs.reshape(len(some), -1, *legs.shape[-2:]), normal_rays[:, None]], axis=1
            )

            of_pairs = (weight[some, None] * self.per_second[some])[..., None] * np.array([-1, 1])
            # A row counts both sides of its own azimuth's pairs.
            of_legs = (of_pairs[:, :, None] * np.eye(AZIMUTHS.size)[..., None]).repeat(SIDES.size, axis=-1)
            of_normal = -2 * np.sum(of_pairs / np.hypot(1, present.pairs[some]), axis=2, keepdims=True)
            factors = np.concatenate([of_legs.reshape(*of_normal.shape[:2], -1), of_normal], axis=2)

            first, last = (model.weights(X, end(paths[..., X], axis=(1, 2)))[0] for end in (np.min, np.max))
            derivatives = np.zeros((len(some), AZIMUTHS.size, (np.max(last - first) + SUPPORT) * column))
            for element in range(len(some)):
                add_derivatives(
                    model, paths[element], factors[element], first[element] * column, derivatives[element]
                )
            residual = (weight[some, None] * present.residual[some]).ravel()
            yield Rows(
                np.repeat(first * column, AZIMUTHS.size), derivatives.reshape(residual.size, -1), residual
            )

    def _fit_some(self, model: VolumeModel, some: np.ndarray, similar: Fit | None) -> tuple[np.ndarray, ...]:
        points = _points(self._normal_rays(model, some))
        wanted = self.half_offsets[some, None]
        distance = np.linalg.norm(points.place - self.start[some], axis=1)[:, None, None]
        better = (
            similar.pairs[some] if similar else np.minimum(wanted / distance, WIDEST).repeat(AZIMUTHS.size, 1)
        )
        for _ in range(1 if similar else AIMS):
            tangents = better
            ends = self._legs(model, some, points, tangents)[..., -1, :]
            half_offset = np.linalg.norm(np.diff(ends[..., :DEPTH], axis=3)[..., 0, :], axis=-1) / 2
            better = np.minimum(tangents * np.nan_to_num(wanted / half_offset, nan=0.5), WIDEST)

        source, receiver = np.moveaxis(ends[..., :TIME] - self.start[some, None, None, None], 3, 0)
        scale = 1 / self.v0[some, None, None, None]
        (mx, my, mz), (hx, hy, hz) = (
            np.moveaxis(scale * each, -1, 0) for each in (receiver + source, receiver - source)
        )
        picked = self.operator.take((some, None, None)).times(mx, -mz, hx, -hz, my, hy)
        residual = np.diff(picked - ends[..., TIME].sum(axis=3), axis=2)[..., 0] * self.per_second[some]
        residual[np.isnan(residual).any(axis=1)] = np.nan
        return *points, tangents, residual

    def _normal_rays(self, model: VolumeModel, some: np.ndarray) -> np.ndarray:
        """Trace the normal rays, which keep the picks' slowness along the datum in any model."""
        start, operator = self.start[some], self.operator.take(some)
        gradient = self.ground.gradient(start[:, X], start[:, Y])
        c_x, c_y, c_z = refracted(operator.c_x, operator.c_y, gradient, model.at(*start.T) / self.v0[some])
        time = np.maximum(operator.t0 - self.ground.wavelet_delay, 0) / 2
        return descend(model, start, np.column_stack([-c_x, -c_y, c_z]), time)

    def _legs(self, model: VolumeModel, some: np.ndarray, points: Points, tangents: np.ndarray) -> np.ndarray:
        """The paths of the rays that leave each element at equal angles, up to the datum at their offsets."""
        normal, azimuths = points.normal[:, None], self.azimuths[some]
        along_reflector = np.pad(azimuths, ((0, 0), (0, 0), (0, 1)))
        along_reflector -= np.sum(along_reflector * normal, axis=2, keepdims=True) * normal
        along_reflector /= np.linalg.norm(along_reflector, axis=2, keepdims=True)
        aside = (tangents[..., None] * SIDES)[..., None] * along_reflector[:, :, None, None]
        direction = (normal[:, None, None] + aside) / np.hypot(1, tangents)[..., None, None]
        signed = self.half_offsets[some, None, :, None] * SIDES
        half_offset = np.moveaxis(azimuths, -1, 0)[..., None, None] * signed
        top = -self.ground.elevation(*(self.start[some, :DEPTH].T[..., None, None, None] + half_offset))
        return climb(model, points.place[:, None, None, None], direction, top)


def _points(normal_rays: np.ndarray) -> Points:
    slowness = normal_rays[:, -1, P_X:]
    return Points(normal_rays[:, -1, :TIME], -slowness / np.linalg.norm(slowness, axis=1, keepdims=True))


def _batches(elements: np.ndarray) -> list[np.ndarray]:
    return np.array_split(elements, 1 + elements.size // ELEMENTS_AT_ONCE)
