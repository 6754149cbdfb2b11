"""Kinematic and dynamic ray tracing, by fourth-order Runge-Kutta steps (Heilmann, 2007, section 2.3)."""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import formula, inner
from crs.core.rays.model import Medium, Model, derivatives

# The least cosine of a ray that is stepped in depth: 84 degrees from the vertical.
GRAZING_COSINE = 0.1
ARRIVED = 1e-6  # in strides: a ray this close to a depth has reached it
# Depth is a poor parameter where a ray bends much. A step in depth is tried again, shorter, if the vertical
# slowness changes by more than the first factor, or the time is off a straight ray's by more than the second.
MOST_BENDING = 1.25
MOST_DELAY = 2
SHORTENING = 3
ATTEMPTS = 4  # the last is 27 times shorter than the first; a ray that fails then is turning

X, DEPTH, ANGLE, TIME = range(4)  # the columns of the rays' starts


class Ray(NamedTuple):
    """A point of a ray, with the two solutions of the dynamic system in ray-centred coordinates.

    (q1, p1) starts as the plane wave (1, 0), and (q2, p2) as the point source (0, 1). A wavefront
    with either start has the curvature v * p / q. `trace` fills the fields with arrays.
    """

    x: float
    z: float  # depth, positive down
    px: float  # slowness vector, s/m
    pz: float
    time: float
    sigma: float  # the integral of v ds: the spreading out of the plane
    q1: float
    p1: float
    q2: float
    p2: float


def trace(
    model: Model, x: np.ndarray, depth: np.ndarray, angle: np.ndarray, time: np.ndarray, samples: int = 1
) -> dict[str, np.ndarray]:
    """Follow rays through a model for a given time.

    Args:
        x, depth: Where the rays start, in metres. These and the next two broadcast to one axis.
        angle: Radians from straight down, positive towards growing x. A normal ray that emerges at the angle
            beta goes down at -beta.
        time: One-way, in seconds.
        samples: How many points of each ray to return, at the times time * (sample + 1) / samples.

    Returns:
        Each field of `Ray`, as (ray, sample).
    """
    starts = np.ascontiguousarray(np.column_stack(np.broadcast_arrays(x, depth, angle, time)), float)
    points = np.empty((len(starts), samples, len(Ray._fields)))
    _follow(model, starts, points)
    return dict(zip(Ray._fields, np.moveaxis(points, 2, 0), strict=True))


@inner
def _follow(model: Model, starts: np.ndarray, points: np.ndarray) -> None:
    for n in range(len(starts)):
        ray = launch(model, starts[n, X], starts[n, DEPTH], starts[n, ANGLE])
        interval = starts[n, TIME] / points.shape[1]
        for sample in range(points.shape[1]):
            remaining = interval
            while remaining > 0:
                step = min(remaining, stride(model) * slowness(ray))
                ray = advance(model, ray, step, np.bool_(False))
                remaining -= step
            for field in range(points.shape[2]):
                points[n, sample, field] = ray[field]


@formula
def stride(model: Model) -> float:
    """Return the longest step that still samples the model, in metres."""
    return min(model.step_x, model.step_z)


@formula
def slowness(ray: Ray) -> float:
    return np.sqrt(ray.px * ray.px + ray.pz * ray.pz)


@inner
def launch(model: Model, x: float, z: float, angle: float) -> Ray:
    """Start a ray at `angle` radians from straight down."""
    v = derivatives(model, x, z).v
    return Ray(x, z, np.sin(angle) / v, np.cos(angle) / v, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0)


@inner
def advance(model: Model, ray: Ray, step: float, in_depth: np.bool_) -> Ray:
    """Take one Runge-Kutta step, in seconds or, `in_depth`, in metres of depth."""
    trial = end = ray
    for stage in range(4):
        medium = derivatives(model, trial.x, trial.z)
        trial = _on_eikonal(trial, medium.v, in_depth)
        if stage == 0:
            ray = end = trial
        rate = _rate(trial, medium)
        scaled = step / rate.z if in_depth else step
        end = _moved(end, rate, scaled / 3 if 0 < stage < 3 else scaled / 6)
        trial = _moved(ray, rate, scaled / 2 if stage < 2 else scaled)
    return end


@inner
def cross(model: Model, ray: Ray, depth: float, longest: float) -> Ray:
    """Step at most `longest` metres towards a depth. The time is NaN if the ray grazes or turns."""
    cosine = abs(ray.pz) / slowness(ray)
    step = min(max(depth - ray.z, -longest * cosine), longest * cosine)
    for _ in range(ATTEMPTS if cosine > GRAZING_COSINE else 0):
        end = advance(model, ray, step, np.bool_(True))
        if (
            1 / MOST_BENDING < end.pz / ray.pz < MOST_BENDING
            and 1 / MOST_DELAY < (end.time - ray.time) * ray.pz / (step * slowness(ray) ** 2) < MOST_DELAY
        ):
            return end
        step /= SHORTENING
    return lost(ray)


@formula
def lost(ray: Ray) -> Ray:
    """Mark a ray that cannot be followed further, by a time of NaN."""
    return Ray(ray.x, ray.z, ray.px, ray.pz, np.nan, 0.0, 0.0, 0.0, 0.0, 0.0)


@formula
def _on_eikonal(ray: Ray, v: float, in_depth: np.bool_) -> Ray:
    """Give the slowness vector the length 1 / v. A drift in that length would be an error in time."""
    if in_depth:
        px, pz = ray.px, np.copysign(np.sqrt(1 / (v * v) - ray.px * ray.px), ray.pz)
    else:
        px, pz = ray.px / (v * slowness(ray)), ray.pz / (v * slowness(ray))
    return Ray(ray.x, ray.z, px, pz, ray.time, ray.sigma, ray.q1, ray.p1, ray.q2, ray.p2)


@formula
def _rate(ray: Ray, medium: Medium) -> Ray:
    """Evaluate the ray equations, with time as the running parameter."""
    v, v_x, v_z, v_xx, v_xz, v_zz = medium
    v2 = v * v
    s = 1 / v
    focusing = -v * (v_xx * ray.pz * ray.pz - 2 * v_xz * ray.px * ray.pz + v_zz * ray.px * ray.px)
    return Ray(
        v2 * ray.px, v2 * ray.pz, -v_x * s, -v_z * s, 1.0, v2,
        v2 * ray.p1, focusing * ray.q1, v2 * ray.p2, focusing * ray.q2,
    )  # fmt: skip


@formula
def _moved(a: Ray, b: Ray, h: float) -> Ray:
    return Ray(
        a.x + h * b.x, a.z + h * b.z, a.px + h * b.px, a.pz + h * b.pz, a.time + h * b.time,
        a.sigma + h * b.sigma, a.q1 + h * b.q1, a.p1 + h * b.p1, a.q2 + h * b.q2, a.p2 + h * b.p2,
    )  # fmt: skip
