"""The eight-parameter operator of 3-D surveys, in the units and signs of `crs.core.operators`."""

from typing import Any, NamedTuple

import numpy as np

from crs.compute.jit import Numeric, formula
from crs.compute.vector import sqrt
from crs.core.operators import MOST_FOCUSING, MeanShape

LONGEST_C = 0.995  # a ray 84 degrees from the vertical: keeps c_z, by which the operator divides, at 0.1


Matrix = tuple[Numeric, Numeric, Numeric]  # symmetric: xx, xy, yy


class VolumeOperator(NamedTuple):
    """Chira-Oliva et al. (2003), equation 3, in the grid's axes. Matrices are multiplied by v0 * t0 / 2."""

    t0: Numeric
    c_x: Numeric  # the horizontal part of the emerging ray's unit vector
    c_y: Numeric
    a_xx: Numeric  # matrix A, of the normal wave
    a_xy: Numeric
    a_yy: Numeric
    b_xx: Numeric  # matrix B, of the NIP wave
    b_xy: Numeric
    b_yy: Numeric

    @classmethod
    def spherical(
        cls, t0: Numeric, c_x: Numeric, c_y: Numeric, normal: Numeric, nip: Numeric
    ) -> "VolumeOperator":
        sphere = unit_sphere(c_x, c_y)
        return cls(t0, c_x, c_y, *(normal * part for part in sphere), *(nip * part for part in sphere))

    @classmethod
    def from_table(cls, table: Any) -> "VolumeOperator":
        """Take it from a table of events or picks, or from one row. Their matrices are in 1/m."""
        t0, v0, c_x, c_y, *matrices = (
            np.array(table[name], float) for name in ("time", "v0", *cls._fields[1:])
        )
        return cls(t0, c_x, c_y, *(part * (v0 * t0 / 2) for part in matrices))

    @property
    def c_z(self) -> Numeric:
        return np.sqrt(1 - self.c_x**2 - self.c_y**2)

    @property
    def normal_matrix(self) -> Matrix:
        return self.a_xx, self.a_xy, self.a_yy

    @property
    def nip_matrix(self) -> Matrix:
        return self.b_xx, self.b_xy, self.b_yy

    def mean_shape(self) -> MeanShape:
        """The inverse of `spherical`, with each wavefront's mean curvature."""
        normal = mean_curvature(self.normal_matrix, self.c_x, self.c_y)
        nip = mean_curvature(self.nip_matrix, self.c_x, self.c_y)
        return MeanShape((self.c_x, self.c_y), normal, nip)

    def take(self, rows: np.ndarray | slice | tuple | int) -> "VolumeOperator":
        return VolumeOperator(*(field[rows] for field in self))

    def times(
        self, mx: Numeric, me: Numeric, hx: Numeric, he: Numeric, my: Numeric, hy: Numeric
    ) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return volume_traveltime(self, self.c_z, mx, me, hx, he, my, hy)

    def zero_offset_times(self, mx: Numeric, me: Numeric, my: Numeric) -> np.ndarray:
        """Evaluate the operator without the NIP wave's terms, which take half of the work."""
        with np.errstate(invalid="ignore"):
            c_z = self.c_z
            px, py = mx - me * self.c_x / c_z, my - me * self.c_y / c_z
            along_ray = self.t0 + mx * self.c_x + my * self.c_y + me * c_z
            return np.sqrt(along_ray**2 + px * (self.a_xx * px + 2 * self.a_xy * py) + self.a_yy * py**2)

    def carry(self, mx: Numeric, me: Numeric, my: Numeric, speedup: Numeric = 1.0) -> "VolumeOperator":
        """As `Operator.carry`. Each wavefront keeps its shape, and spreads by its mean curvature."""
        t0, c_x, c_y, c_z = self.t0, self.c_x, self.c_y, self.c_z
        t = self.zero_offset_times(mx, me, my)
        along_ray = t0 + mx * c_x + my * c_y + me * c_z
        px, py = mx - me * c_x / c_z, my - me * c_y / c_z
        with np.errstate(invalid="ignore", divide="ignore"):
            slope_x = along_ray * c_x + self.a_xx * px + self.a_xy * py
            slope_y = along_ray * c_y + self.a_xy * px + self.a_yy * py
            c = speedup * np.stack([slope_x, slope_y]) / t
            c = c / np.maximum(np.hypot(*c) / LONGEST_C, 1)

            def carried(matrix: Matrix, mean: Numeric) -> list[Numeric]:
                """The spherical part turns with the ray, and the rest stays as it is."""
                growth = speedup**2 * t / np.maximum(t0 + mean * (t - t0), t0 / MOST_FOCUSING)
                before, after = unit_sphere(c_x, c_y), unit_sphere(*c)
                parts = zip(matrix, after, before, strict=True)
                return [(value + mean * new - mean * old) * growth for value, new, old in parts]

            shape = self.mean_shape()
            normal_matrix = carried(self.normal_matrix, shape.normal)
            nip_matrix = carried(self.nip_matrix, shape.nip)
        return VolumeOperator(t, *c, *normal_matrix, *nip_matrix)


@formula
def volume_traveltime(
    operator: tuple,
    c_z: Numeric,
    mx: Numeric,
    me: Numeric,
    hx: Numeric,
    he: Numeric,
    my: Numeric,
    hy: Numeric,
) -> Numeric:
    """Chira-Oliva et al. (2003), equation 3, for any topography; NaN where the operator has no real time.

    Elevations enter as in 2-D: midpoint and half-offset are projected along the ray to the horizontal.
    """
    t0, c_x, c_y, a_xx, a_xy, a_yy, b_xx, b_xy, b_yy = operator
    along_ray = t0 + mx * c_x + my * c_y + me * c_z
    tan_x, tan_y = c_x / c_z, c_y / c_z
    px, py = mx - me * tan_x, my - me * tan_y
    qx, qy = hx - he * tan_x, hy - he * tan_y
    normal = px * (a_xx * px + 2 * a_xy * py) + a_yy * py * py
    nip = qx * (b_xx * qx + 2 * b_xy * qy) + b_yy * qy * qy
    return sqrt(along_ray * along_ray + normal + nip)


@formula
def unit_sphere(c_x: Numeric, c_y: Numeric) -> Matrix:
    """The matrix of a spherical wavefront of curvature 1 that emerges along c."""
    return 1 - c_x * c_x, -c_x * c_y, 1 - c_y * c_y


@formula
def mean_curvature(matrix: Matrix, c_x: Numeric, c_y: Numeric) -> Numeric:
    """The mean curvature of a wavefront that emerges along c."""
    xx, xy, yy = matrix
    per_square = 1 / (1 - c_x * c_x - c_y * c_y)
    weight_xx = 1 + c_x * c_x * per_square
    weight_xy = 2 * c_x * c_y * per_square
    weight_yy = 1 + c_y * c_y * per_square
    return (weight_xx * xx + weight_xy * xy + weight_yy * yy) / 2


def refracted(
    c_x: Numeric, c_y: Numeric, gradient: tuple[Numeric, Numeric], speedup: Numeric
) -> tuple[Numeric, Numeric, Numeric]:
    """Snell's law: the unit vector of a rising ray beyond a surface, where it is `speedup` times as fast.

    `gradient` is that of the surface's elevation. A ray that would be reflected runs almost along it.
    """
    normal = np.stack(np.broadcast_arrays(-gradient[0], -gradient[1], np.ones_like(c_x)))
    normal = normal / np.linalg.norm(normal, axis=0)
    ray = np.stack([c_x, c_y, np.sqrt(1 - c_x**2 - c_y**2)])
    along = speedup * (ray - np.sum(ray * normal, axis=0) * normal)
    along /= np.maximum(np.linalg.norm(along, axis=0) / LONGEST_C, 1)
    horizontal = (along + np.sqrt(1 - np.sum(along**2, axis=0)) * normal)[:2]
    c_x, c_y = horizontal / np.maximum(np.hypot(*horizontal) / LONGEST_C, 1)
    return c_x, c_y, np.sqrt(1 - c_x**2 - c_y**2)
