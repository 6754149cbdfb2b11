"""The CRS traveltime operator, and the conversions between its forms.

The emergence angle is measured from the vertical, and is positive where zero-offset time grows with x.
Elevation points up. Kernels see the operator without units: distances are multiplied by 2 / v0, so
that they are times, and a wavefront curvature K becomes K * v0 * t0 / 2. That is 1 for the NIP wave of
a homogeneous earth, and (v0 / v)^2 for a zero-dip NMO velocity v.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crs.compute.jit import Numeric, formula
from crs.compute.vector import positive_part, sqrt

STEEPEST_SINE = 0.999  # keeps the cosine, by which several formulas divide, away from zero
FLATTEST = 1e-6  # the least NIP curvature: a thousand times v0 stands for an infinite velocity
# A converging wavefront has its focus at a finite distance. Carrying it on raises its curvature by this
# factor at most, so that it stops short of the focus.
MOST_FOCUSING = 4


class MeanShape(NamedTuple):
    """An operator with circular or spherical wavefronts: the form that 2-D and 3-D share."""

    dips: tuple  # the horizontal components of the emerging ray's unit vector: one, or two in 3-D
    normal: Numeric
    nip: Numeric


class Operator(NamedTuple):
    """Each field is a number, or an array of them."""

    t0: Numeric
    sine: Numeric  # of the emergence angle
    normal: Numeric  # K_N * v0 * t0 / 2
    nip: Numeric  # K_NIP * v0 * t0 / 2

    @classmethod
    def from_attributes(
        cls, t0: Numeric, angle: Numeric, k_n: Numeric, k_nip: Numeric, v0: Numeric
    ) -> "Operator":
        """Convert from seconds, degrees, 1/m and m/s."""
        return cls(t0, np.sin(np.radians(angle)), k_n * v0 * t0 / 2, k_nip * v0 * t0 / 2)

    def attributes(self, v0: Numeric) -> dict[str, Numeric]:
        """Convert to degrees and 1/m. `t0` must be in seconds."""
        radius = v0 * self.t0 / 2
        return {
            "angle": np.degrees(np.arcsin(self.sine)),
            "k_nip": self.nip / radius,
            "k_n": self.normal / radius,
        }

    @classmethod
    def spherical(cls, *fields: Numeric) -> "Operator":
        """Take t0 and the numbers of a `MeanShape`. In 2-D every wavefront is a circle already."""
        return cls(*fields)

    def mean_shape(self) -> MeanShape:
        return MeanShape((self.sine,), self.normal, self.nip)

    def take(self, rows: np.ndarray | slice | tuple | int) -> "Operator":
        return Operator(*(field[rows] for field in self))

    def times(
        self, mx: Numeric, me: Numeric, hx: Numeric, he: Numeric, hyperbolic: bool = False
    ) -> np.ndarray:
        t0, sine, normal, nip = self
        with np.errstate(invalid="ignore"):
            return traveltime(t0, sine, np.sqrt(1 - sine**2), normal, nip, mx, me, hx, he, hyperbolic)

    def carry(self, mx: Numeric, me: Numeric, speedup: Numeric = 1.0) -> "Operator":
        """The same event seen from a nearby output point, where v0 is `speedup` times as large.

        The new time and slope are those of the operator itself, and both wavefronts spread over the extra
        path. That is exact for a plane or a point in a homogeneous earth.
        """
        t0, sine, normal, nip = self
        cosine = np.sqrt(1 - sine**2)
        t = self.times(mx, me, 0.0, 0.0, hyperbolic=True)  # both operators agree at zero offset
        with np.errstate(invalid="ignore", divide="ignore"):
            along_ray = t0 + mx * sine + me * cosine
            across_ray = mx * cosine - me * sine
            slope = (along_ray * sine + normal * across_ray * cosine) / t
            normal, nip = (k * t / np.maximum(t0 + k * (t - t0), t0 / MOST_FOCUSING) for k in (normal, nip))
        sine = np.clip(slope * speedup, -STEEPEST_SINE, STEEPEST_SINE)
        return Operator(t, sine, normal * speedup**2, nip * speedup**2)


@formula
def traveltime(
    t0: Numeric,
    sine: Numeric,
    cosine: Numeric,
    normal: Numeric,
    nip: Numeric,
    mx: Numeric,
    me: Numeric,
    hx: Numeric,
    he: Numeric,
    hyperbolic: bool,
) -> Numeric:
    """The operator's time under any topography; NaN where it has no real time.

    (mx, me) is the midpoint minus the output point, and (hx, he) half of receiver minus source. The
    `hyperbolic` operator is equation 3.11 of Heilmann (2007). The other adds the term of Fomel and Kazinnik
    (2013), which is zero for a plane, and makes the time of a point in a homogeneous earth exact.
    """
    along_ray = t0 + mx * sine + me * cosine
    midpoint = mx * cosine - me * sine
    half_offset = hx * cosine - he * sine
    squared = along_ray * along_ray + normal * midpoint * midpoint + nip * half_offset * half_offset
    if hyperbolic:
        return sqrt(squared)

    # That term takes the zero-offset times at source and receiver. A syncline has none so far out.
    convex = positive_part(normal)
    half_offset_along = hx * sine + he * cosine
    along, across = along_ray - half_offset_along, midpoint - half_offset
    at_source = along * along + convex * across * across
    along, across = along_ray + half_offset_along, midpoint + half_offset
    at_receiver = along * along + convex * across * across
    to_second_order = 0.5 * (at_source + at_receiver) - 2 * half_offset_along * half_offset_along
    return sqrt(squared + 0.5 * (sqrt(at_source * at_receiver) - to_second_order))


def on_smooth_datum(operator: Operator, slope: Numeric, bend: Numeric) -> tuple[Numeric, Numeric, Numeric]:
    """(a, b, c) of t^2 = (t0 + a mx)^2 + b mx^2 + c hx^2 for stations on a curved datum.

    `slope` is in radians, and `bend` is the datum's curvature (positive on a hill) times v0 * t0 / 2.
    This corrects the curvature term of Heilmann (2007), equation 3.21.
    """
    angle = np.arcsin(operator.sine)
    b, c = (
        (k * np.cos(angle + slope) ** 2 - bend * np.cos(angle) / np.cos(slope)) / np.cos(slope) ** 2
        for k in (operator.normal, operator.nip)
    )
    return np.sin(angle + slope) / np.cos(slope), b, c


def from_smooth_datum(
    t0: Numeric, coefficients: Sequence[Numeric] | np.ndarray, slope: Numeric, bend: Numeric
) -> Operator:
    """The inverse of `on_smooth_datum`."""
    a, b, c = coefficients
    angle = np.arcsin(np.clip(a * np.cos(slope), -STEEPEST_SINE, STEEPEST_SINE)) - slope
    normal, nip = (
        (k * np.cos(slope) ** 2 + bend * np.cos(angle) / np.cos(slope)) / np.cos(angle + slope) ** 2
        for k in (b, c)
    )
    return Operator(t0, np.sin(angle), normal, nip)


@formula
def signed_root(value: Numeric) -> Numeric:
    return np.sign(value) * np.sqrt(np.abs(value))


def nmo_velocity(operator: Operator, v0: Numeric) -> Numeric:
    """The NMO velocity on a flat datum through the output point (Heilmann, 2007, equation C.3).

    As in his figure 6.12, it is negative where it would be imaginary: where time falls with offset.
    """
    squared = operator.nip * (1 - operator.sine**2)
    return v0 / signed_root(np.where(np.abs(squared) < FLATTEST, FLATTEST, squared))


def fresnel_half_width(operator: Operator, v0: Numeric, period: float) -> Numeric:
    """The projected Fresnel half-width in metres (Heilmann, 2007, equation 4.21), for `t0` in seconds.

    A diffraction's zone has no end, so the width stops at the distance to the reflection point.
    """
    radius = v0 * operator.t0 / 2
    difference = np.maximum(np.abs(operator.nip - operator.normal), 1e-9) * (1 - operator.sine**2)
    distance = radius / np.sqrt(np.maximum(np.abs(operator.nip), FLATTEST))
    return np.minimum(np.sqrt(v0 * period * radius / (2 * difference)), distance)
