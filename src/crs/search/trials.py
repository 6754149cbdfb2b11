"""All that differs between the 2-D and the 3-D operator inside the search kernels.

There an operator is a plain tuple: the four fields of `Operator` or the nine of `Operator3d`, with
times and distances in samples. numba knows a tuple's length when it compiles, so each branch on one
costs nothing, and the kernels above this module serve both.
"""

from typing import Any, NamedTuple

import numpy as np

from crs.compute.jit import formula
from crs.compute.vector import load, maximum
from crs.core.operators import traveltime
from crs.core.operators3d import averaged, spherical, traveltime3d

MOST_NORMAL = 3.0  # |K_N| / K_NIP
RADIUS, MX, ME, HX, HE, MY, HY = range(7)  # rows of the chosen traces' geometry; 2-D has no MY and HY

Trial = tuple[float, ...]


class Bounds(NamedTuple):
    """On the operators of one output point."""

    like: Trial  # any operator, for its length
    least_sine: float  # 3-D has only the upper limit, on the length of c
    most_sine: float
    # 3-D: the one direction in which offsets, or midpoints, spread; (0, 0) where they fill a plane.
    offset_axis: tuple[float, float] = (0.0, 0.0)
    midpoint_axis: tuple[float, float] = (0.0, 0.0)


@formula
def row(geometry: np.ndarray, field: int, i: int) -> Any:
    return load(geometry, field * geometry.shape[1] + i)


@formula
def times_of(geometry: np.ndarray, i: int, trial: Trial) -> Any:
    """Of the chosen traces i to i + 7."""
    mx, me, hx, he = row(geometry, MX, i), row(geometry, ME, i), row(geometry, HX, i), row(geometry, HE, i)
    if len(trial) == 4:
        return traveltime(trial[0], trial[1], np.sqrt(1 - trial[1] ** 2), trial[2], trial[3], mx, me, hx, he)
    c_z = np.sqrt(1 - trial[1] ** 2 - trial[2] ** 2)
    return traveltime3d(trial, c_z, mx, me, hx, he, row(geometry, MY, i), row(geometry, HY, i))


@formula
def slopes_of(geometry: np.ndarray, i: int, trial: Trial) -> Any:
    """The derivatives of those times by each of the operator's numbers."""
    mx, me, hx, he = row(geometry, MX, i), row(geometry, ME, i), row(geometry, HX, i), row(geometry, HE, i)
    per = 1 / maximum(times_of(geometry, i, trial), 1.0)
    if len(trial) == 4:
        t0, sine, normal, nip = trial
        cosine = np.sqrt(1 - sine * sine)
        along, m, h = t0 + mx * sine + me * cosine, mx * cosine - me * sine, hx * cosine - he * sine
        turn = along * m - normal * m * (mx * sine + me * cosine) - nip * h * (hx * sine + he * cosine)
        return along * per, turn * per / cosine, 0.5 * m * m * per, 0.5 * h * h * per
    my, hy, c_z = row(geometry, MY, i), row(geometry, HY, i), np.sqrt(1 - trial[1] ** 2 - trial[2] ** 2)
    tan_x, tan_y = trial[1] / c_z, trial[2] / c_z
    along = (trial[0] + mx * trial[1] + my * trial[2] + me * c_z) * per
    px, py, qx, qy = mx - me * tan_x, my - me * tan_y, hx - he * tan_x, hy - he * tan_y
    # How the projection turns with c is of second order in the elevations' effect, and is left out.
    return (
        along, along * px, along * py, 0.5 * px * px * per, px * py * per, 0.5 * py * py * per,
        0.5 * qx * qx * per, qx * qy * per, 0.5 * qy * qy * per,
    )  # fmt: skip


@formula
def simple(like: Trial, t0: float, sine: float, sine_y: float, normal: float, nip: float) -> Trial:
    """An operator with circular or spherical wavefronts, as random trials are."""
    if len(like) == 4:
        return t0, sine, normal, nip
    shrink = 1 / max(np.sqrt(sine * sine + sine_y * sine_y) / 0.995, 1.0)
    return spherical(t0, sine * shrink, sine_y * shrink, normal, nip)


@formula
def simplified(trial: Trial) -> tuple[float, float, float, float]:
    """The arguments of `simple` that come nearest."""
    if len(trial) == 4:
        return trial[1], 0.0, trial[2], trial[3]
    return averaged(trial)


@formula
def within(like: Trial, bounds: Bounds, least: float, most: float, t0: float, v: Any) -> Trial:
    """The allowed operator at t0 that is nearest to the numbers `v`; `least` and `most` bound its nip."""
    if len(like) == 4:
        nip = min(max(v[3], least), most)
        normal = min(max(v[2], -MOST_NORMAL * nip), MOST_NORMAL * nip)
        return t0, min(max(v[1], bounds.least_sine), bounds.most_sine), normal, nip
    c_x, c_y, (e_x, e_y) = v[1], v[2], bounds.midpoint_axis
    if e_x != 0 or e_y != 0:
        c_x, c_y = (c_x * e_x + c_y * e_y) * e_x, (c_x * e_x + c_y * e_y) * e_y
    shrink = 1 / max(np.sqrt(c_x * c_x + c_y * c_y) / bounds.most_sine, 1.0)
    c_x, c_y = c_x * shrink, c_y * shrink
    b = _curvature_within((v[6], v[7], v[8]), c_x, c_y, least, most, bounds.offset_axis)
    widest = MOST_NORMAL * max(b[0], b[2], least)
    a = _curvature_within((v[3], v[4], v[5]), c_x, c_y, -widest, widest, bounds.midpoint_axis)
    return t0, c_x, c_y, a[0], a[1], a[2], b[0], b[1], b[2]


@formula
def _curvature_within(
    matrix: Any, c_x: float, c_y: float, least: float, most: float, axis: Any
) -> tuple[float, float, float]:
    """Hold both principal curvatures in a range. A wavefront seen along one `axis` only is made a sphere."""
    xx, xy, yy = matrix
    sphere = 1 - c_x * c_x, -c_x * c_y, 1 - c_y * c_y
    mean, keep = averaged((0.0, c_x, c_y, xx, xy, yy, xx, xy, yy))[2], 1.0
    if axis[0] != 0 or axis[1] != 0:
        along = xx * axis[0] ** 2 + 2 * xy * axis[0] * axis[1] + yy * axis[1] ** 2
        mean, keep = along / (1 - (c_x * axis[0] + c_y * axis[1]) ** 2), 0.0
    xx, xy, yy = xx - mean * sphere[0], xy - mean * sphere[1], yy - mean * sphere[2]
    apart = np.sqrt(max(xy * xy - xx * yy, 1e-24) / (1 - c_x * c_x - c_y * c_y))
    mean = min(max(mean, least), most)
    keep = min(keep, min(most - mean, mean - least) / apart)
    return mean * sphere[0] + keep * xx, mean * sphere[1] + keep * xy, mean * sphere[2] + keep * yy
