"""The eight-parameter operator of 3-D surveys, in the units and signs of `crs.core.operators`."""

from typing import Any, NamedTuple

import numpy as np

from crs.compute.jit import formula, plain
from crs.compute.vector import sqrt


class Operator3d(NamedTuple):
    """Chira-Oliva et al. (2003), equation 3, in the grid's axes. Matrices are multiplied by v0 * t0 / 2."""

    t0: Any
    c_x: Any  # the horizontal part of the emerging ray's unit vector
    c_y: Any
    a_xx: Any  # the normal wave
    a_xy: Any
    a_yy: Any
    b_xx: Any  # the NIP wave
    b_xy: Any
    b_yy: Any

    @classmethod
    def spherical(cls, t0: Any, c_x: Any, c_y: Any, normal: Any, nip: Any) -> "Operator3d":
        """The operator whose two wavefronts are spheres."""
        return cls(*plain(spherical)(t0, c_x, c_y, normal, nip))

    def averaged(self) -> tuple[Any, Any, Any, Any]:
        """The inverse of `spherical`: (c_x, c_y, normal, nip), with each wavefront's mean curvature."""
        return plain(averaged)(self)

    def times(self, mx: Any, me: Any, hx: Any, he: Any, my: Any, hy: Any) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return plain(traveltime3d)(self, np.sqrt(1 - self.c_x**2 - self.c_y**2), mx, me, hx, he, my, hy)

    def carry(self, mx: Any, me: Any, my: Any, speedup: Any = 1.0) -> "Operator3d":
        """As `Operator.carry`. Each wavefront keeps its shape, and spreads by its mean curvature."""
        t0, c_x, c_y, a_xx, a_xy, a_yy = self[:6]
        c_z, t = np.sqrt(1 - c_x**2 - c_y**2), self.times(mx, me, 0.0, 0.0, my, 0.0)
        along, px, py = t0 + mx * c_x + my * c_y + me * c_z, mx - me * c_x / c_z, my - me * c_y / c_z
        with np.errstate(invalid="ignore", divide="ignore"):
            c = (
                speedup
                * np.stack([along * c_x + a_xx * px + a_xy * py, along * c_y + a_xy * px + a_yy * py])
                / t
            )
            c = c / np.maximum(np.hypot(*c) / 0.995, 1)
            means = self.averaged()[2:]
            growth = [speedup**2 * t / np.maximum(t0 + k * (t - t0), t0 / 4) for k in means]
            before, after = (
                np.stack(np.broadcast_arrays(*plain(spherical)(t, dip[0], dip[1], *means)[3:]))
                for dip in (self[1:3], c)
            )
            turned = np.stack(np.broadcast_arrays(*self[3:], t)[:6]) + after - before
            return Operator3d(t, *c, *(turned[:3] * growth[0]), *(turned[3:] * growth[1]))


@formula
def traveltime3d(operator: Any, c_z: Any, mx: Any, me: Any, hx: Any, he: Any, my: Any, hy: Any) -> Any:
    """Elevations enter as in 2-D: both vectors are projected along the ray onto the level plane."""
    t0, c_x, c_y, a_xx, a_xy, a_yy, b_xx, b_xy, b_yy = operator
    along_ray, tan_x, tan_y = t0 + mx * c_x + my * c_y + me * c_z, c_x / c_z, c_y / c_z
    px, py, qx, qy = mx - me * tan_x, my - me * tan_y, hx - he * tan_x, hy - he * tan_y
    normal, nip = (
        px * (a_xx * px + 2 * a_xy * py) + a_yy * py * py,
        qx * (b_xx * qx + 2 * b_xy * qy) + b_yy * qy * qy,
    )
    return sqrt(along_ray * along_ray + normal + nip)


@formula
def spherical(t0: Any, c_x: Any, c_y: Any, normal: Any, nip: Any) -> tuple:
    xx, xy, yy = 1 - c_x * c_x, -c_x * c_y, 1 - c_y * c_y
    return t0, c_x, c_y, normal * xx, normal * xy, normal * yy, nip * xx, nip * xy, nip * yy


@formula
def averaged(operator: Any) -> tuple:
    _, c_x, c_y, a_xx, a_xy, a_yy, b_xx, b_xy, b_yy = operator
    per_square = 1 / (1 - c_x * c_x - c_y * c_y)
    xx, xy, yy = 1 + c_x * c_x * per_square, 2 * c_x * c_y * per_square, 1 + c_y * c_y * per_square
    return c_x, c_y, (xx * a_xx + xy * a_xy + yy * a_yy) / 2, (xx * b_xx + xy * b_xy + yy * b_yy) / 2
