"""Trial operators: all that differs between 2-D and 3-D inside the search kernels.

There an operator is a plain tuple: the four fields of `Operator` or the nine of `VolumeOperator`, with
times and distances in samples. numba knows a tuple's length when it compiles, so each branch on one
costs nothing, and the kernels above this module serve both.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from crs.compute.jit import Numeric, formula
from crs.compute.vector import load_row, load_wide_row, maximum
from crs.core.operators import Operator, traveltime
from crs.core.survey import HE, HX, HY, ME, MX, MY
from crs.core.volume_operators import LONGEST_C, Matrix, mean_curvature, unit_sphere, volume_traveltime

TrialOperator = tuple[float, ...]

T0, SINE, NORMAL, NIP = range(4)  # of a trial on a line; in a volume, T0 comes first too
NORMAL_MATRIX, NIP_MATRIX = 3, 6  # where their three numbers start in a volume
LINE_PARAMETERS = len(Operator._fields)
# The largest |K_N| / K_NIP. A plane has 0 and a diffraction 1; only synclines near their caustic have more.
MOST_NORMAL = 3.0


class Bounds(NamedTuple):
    """The search ranges of one location that do not change with time."""

    template: TrialOperator  # any operator, whose length tells a kernel the dimension
    least_sine: float
    most_sine: float  # a volume has only this limit, on the length of c
    offset_axis: tuple[float, float] = (0.0, 0.0)  # as in `SearchPlan`
    midpoint_axis: tuple[float, float] = (0.0, 0.0)
    diffractions: bool = False


class Shape(NamedTuple):
    """An operator with circular or spherical wavefronts, less its t0. Random trials have this form."""

    sine: float
    sine_y: float  # of no effect on a line
    normal: float
    nip: float


@formula
def times_of(geometry: np.ndarray, i: int, trial: TrialOperator, hyperbolic: bool) -> Numeric:
    """The traveltimes of the chosen traces i to i + 7. A volume's are always `hyperbolic`."""
    return _times(load_row, geometry, i, trial, hyperbolic)


@formula
def wide_times_of(geometry: np.ndarray, i: int, trial: TrialOperator) -> Numeric:
    """The hyperbolic traveltimes of the chosen traces i to i + 15."""
    return _times(load_wide_row, geometry, i, trial, True)


@formula
def _times(row_of: Callable, geometry: np.ndarray, i: int, trial: TrialOperator, hyperbolic: bool) -> Numeric:
    mx, me = row_of(geometry, MX, i), row_of(geometry, ME, i)
    hx, he = row_of(geometry, HX, i), row_of(geometry, HE, i)
    if len(trial) == LINE_PARAMETERS:
        t0, sine, normal, nip = trial
        return traveltime(t0, sine, np.sqrt(1 - sine**2), normal, nip, mx, me, hx, he, hyperbolic)
    c_x, c_y = trial[1:3]
    c_z = np.sqrt(1 - c_x**2 - c_y**2)
    return volume_traveltime(trial, c_z, mx, me, hx, he, row_of(geometry, MY, i), row_of(geometry, HY, i))


@formula
def slopes_of(geometry: np.ndarray, i: int, trial: TrialOperator) -> Numeric:
    """The derivatives of the hyperbolic times by each of the operator's numbers."""
    mx, me = load_row(geometry, MX, i), load_row(geometry, ME, i)
    hx, he = load_row(geometry, HX, i), load_row(geometry, HE, i)
    per_time = 1 / maximum(times_of(geometry, i, trial, True), 1.0)
    if len(trial) == LINE_PARAMETERS:
        t0, sine, normal, nip = trial
        cosine = np.sqrt(1 - sine * sine)
        along_ray = t0 + mx * sine + me * cosine
        midpoint = mx * cosine - me * sine
        half_offset = hx * cosine - he * sine
        by_angle = (
            along_ray * midpoint
            - normal * midpoint * (mx * sine + me * cosine)
            - nip * half_offset * (hx * sine + he * cosine)
        )
        return (
            along_ray * per_time,
            by_angle * per_time / cosine,
            0.5 * midpoint * midpoint * per_time,
            0.5 * half_offset * half_offset * per_time,
        )
    my, hy = load_row(geometry, MY, i), load_row(geometry, HY, i)
    t0, c_x, c_y = trial[:3]
    c_z = np.sqrt(1 - c_x**2 - c_y**2)
    tan_x, tan_y = c_x / c_z, c_y / c_z
    by_t0 = (t0 + mx * c_x + my * c_y + me * c_z) * per_time
    px, py = mx - me * tan_x, my - me * tan_y
    qx, qy = hx - he * tan_x, hy - he * tan_y
    # How the projection turns with c is of second order in the elevations' effect, and is left out.
    by_c = by_t0 * px, by_t0 * py
    by_normal = 0.5 * px * px * per_time, px * py * per_time, 0.5 * py * py * per_time
    by_nip = 0.5 * qx * qx * per_time, qx * qy * per_time, 0.5 * qy * qy * per_time
    return (by_t0,) + by_c + by_normal + by_nip


@formula
def is_curvature(trial: TrialOperator, parameter: int) -> bool:
    """In an operator, the curvatures come after t0 and the dips."""
    dips = 1 if len(trial) == LINE_PARAMETERS else 2
    return parameter > dips


@formula
def from_shape(template: TrialOperator, t0: float, shape: Shape) -> TrialOperator:
    """The operator with this shape, and as many numbers as `template`."""
    sine, sine_y, normal, nip = shape
    if len(template) == LINE_PARAMETERS:
        return t0, sine, normal, nip
    shrink = 1 / max(np.sqrt(sine * sine + sine_y * sine_y) / LONGEST_C, 1.0)
    c_x, c_y = sine * shrink, sine_y * shrink
    xx, xy, yy = unit_sphere(c_x, c_y)
    return t0, c_x, c_y, normal * xx, normal * xy, normal * yy, nip * xx, nip * xy, nip * yy


@formula
def with_nip_of(trial: TrialOperator, other: TrialOperator) -> TrialOperator:
    if len(trial) == LINE_PARAMETERS:
        return trial[:3] + other[3:]
    return trial[:6] + other[6:]


@formula
def shape_of(trial: TrialOperator) -> Shape:
    """The shape that comes nearest to an operator."""
    if len(trial) == LINE_PARAMETERS:
        return Shape(trial[SINE], 0.0, trial[NORMAL], trial[NIP])
    _, c_x, c_y, a_xx, a_xy, a_yy, b_xx, b_xy, b_yy = trial
    normal = mean_curvature((a_xx, a_xy, a_yy), c_x, c_y)
    nip = mean_curvature((b_xx, b_xy, b_yy), c_x, c_y)
    return Shape(c_x, c_y, normal, nip)


@formula
def clamped(template: TrialOperator, bounds: Bounds, limits: Any, t0: float, wanted: Any) -> TrialOperator:
    """The allowed operator at t0 that is nearest to `wanted`, a tuple or a row of an operator's numbers."""
    least_nip, most_nip = limits.floor_nip, limits.most_nip
    if len(template) == LINE_PARAMETERS:
        sine = min(max(wanted[SINE], bounds.least_sine), bounds.most_sine)
        nip = min(max(wanted[NIP], least_nip), most_nip)
        widest = MOST_NORMAL * max(abs(nip), limits.usual_nip)
        normal = min(max(wanted[NORMAL], -widest), widest)
        return t0, sine, normal, nip
    c_x, c_y = wanted[1], wanted[2]
    normal_matrix = wanted[3], wanted[4], wanted[5]
    nip_matrix = wanted[6], wanted[7], wanted[8]
    axis_x, axis_y = bounds.midpoint_axis
    if axis_x != 0 or axis_y != 0:
        dip_along = c_x * axis_x + c_y * axis_y
        c_x, c_y = dip_along * axis_x, dip_along * axis_y
    shrink = 1 / max(np.sqrt(c_x * c_x + c_y * c_y) / bounds.most_sine, 1.0)
    c_x, c_y = c_x * shrink, c_y * shrink
    b_xx, b_xy, b_yy = _clamped_matrix(nip_matrix, c_x, c_y, least_nip, most_nip, bounds.offset_axis)
    if bounds.diffractions:  # Chira-Oliva et al. (2003), equation 16
        return t0, c_x, c_y, b_xx, b_xy, b_yy, b_xx, b_xy, b_yy
    widest = MOST_NORMAL * max(b_xx, b_yy, least_nip)
    a_xx, a_xy, a_yy = _clamped_matrix(normal_matrix, c_x, c_y, -widest, widest, bounds.midpoint_axis)
    return t0, c_x, c_y, a_xx, a_xy, a_yy, b_xx, b_xy, b_yy


@formula
def _clamped_matrix(
    matrix: Matrix, c_x: float, c_y: float, least: float, most: float, axis: tuple[float, float]
) -> Matrix:
    """Hold both principal curvatures in a range. A wavefront seen along one `axis` only is made a sphere.

    The matrix is a sphere of the mean curvature plus an astigmatic rest, of which a share is kept.
    """
    xx, xy, yy = matrix
    axis_x, axis_y = axis
    sphere_xx, sphere_xy, sphere_yy = unit_sphere(c_x, c_y)
    mean = mean_curvature(matrix, c_x, c_y)
    kept = 1.0
    if axis_x != 0 or axis_y != 0:
        along_axis = xx * axis_x**2 + 2 * xy * axis_x * axis_y + yy * axis_y**2
        mean = along_axis / (1 - (c_x * axis_x + c_y * axis_y) ** 2)
        kept = 0.0
    xx, xy, yy = xx - mean * sphere_xx, xy - mean * sphere_xy, yy - mean * sphere_yy
    astigmatism = np.sqrt(max(xy * xy - xx * yy, 1e-24) / (1 - c_x * c_x - c_y * c_y))
    mean = min(max(mean, least), most)
    kept = min(kept, min(most - mean, mean - least) / astigmatism)
    return mean * sphere_xx + kept * xx, mean * sphere_xy + kept * xy, mean * sphere_yy + kept * yy
