"""Kinematic and dynamic ray tracing, by fourth-order Runge-Kutta steps (Heilmann, 2007, section 2.3)."""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import formula, inner
from crs.core.rays.model import Model, derivatives

# The least cosine of a ray that is stepped in depth: 84 degrees from the vertical.
GRAZING = 0.1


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
    """Follow rays for a one-way `time`. The arguments broadcast to one axis.

    `angle` is in radians from straight down, positive towards growing x: a normal ray that emerges at
    the angle beta goes down at -beta. Returns each field of `Ray` as (ray, sample), at the times
    time * (sample + 1) / samples.
    """
    starts = np.ascontiguousarray(np.column_stack(np.broadcast_arrays(x, depth, angle, time)), float)
    points = np.empty((len(starts), samples, len(Ray._fields)))
    _follow(model, starts, points)
    return dict(zip(Ray._fields, np.moveaxis(points, 2, 0), strict=True))


@inner
def _follow(model: Model, starts: np.ndarray, points: np.ndarray) -> None:
    for n in range(len(starts)):
        ray = launch(model, starts[n, 0], starts[n, 1], starts[n, 2])
        interval = starts[n, 3] / points.shape[1]
        for sample in range(points.shape[1]):
            left = interval
            while left > 0:
                step = min(left, stride(model) * slowness(ray))
                ray = advance(model, ray, step, np.bool_(False))
                left -= step
            for field in range(points.shape[2]):
                points[n, sample, field] = ray[field]


@formula
def stride(model: Model) -> float:
    """The longest step that still samples the model, in metres."""
    return min(model.step_x, model.step_z)


@formula
def slowness(ray: Ray) -> float:
    return np.sqrt(ray.px * ray.px + ray.pz * ray.pz)


@inner
def launch(model: Model, x: float, z: float, angle: float) -> Ray:
    v = derivatives(model, x, z)[0]
    return Ray(x, z, np.sin(angle) / v, np.cos(angle) / v, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0)


@inner
def advance(model: Model, ray: Ray, step: float, in_depth: np.bool_) -> Ray:
    """One step, in seconds or, `in_depth`, in metres of depth."""
    trial = end = ray
    for stage in range(4):
        medium = derivatives(model, trial.x, trial.z)
        trial = _on_eikonal(trial, medium[0], in_depth)
        if stage == 0:
            ray = end = trial
        rate = _rate(trial, medium)
        scaled = step / rate.z if in_depth else step
        end = _moved(end, rate, scaled / 3 if 0 < stage < 3 else scaled / 6)
        trial = _moved(ray, rate, scaled / 2 if stage < 2 else scaled)
    return end


@inner
def cross(model: Model, ray: Ray, depth: float, longest: float) -> Ray:
    """A step of at most `longest` metres towards a depth. The time is NaN if the ray grazes or turns."""
    cosine = abs(ray.pz) / slowness(ray)
    step = min(max(depth - ray.z, -longest * cosine), longest * cosine)
    for _ in range(4 if cosine > GRAZING else 0):
        end = advance(model, ray, step, np.bool_(True))
        # Depth is a poor parameter where a ray bends much, so the step must not.
        if (
            0.8 < end.pz / ray.pz < 1.25
            and 0.5 < (end.time - ray.time) * ray.pz / (step * slowness(ray) ** 2) < 2
        ):
            return end
        step /= 3
    return Ray(ray.x, ray.z, ray.px, ray.pz, np.nan, 0.0, 0.0, 0.0, 0.0, 0.0)


@formula
def _on_eikonal(ray: Ray, v: float, in_depth: np.bool_) -> Ray:
    """With a slowness vector of length 1 / v. A drift in that length would be an error in time."""
    if in_depth:
        px, pz = ray.px, np.copysign(np.sqrt(1 / (v * v) - ray.px * ray.px), ray.pz)
    else:
        px, pz = ray.px / (v * slowness(ray)), ray.pz / (v * slowness(ray))
    return Ray(ray.x, ray.z, px, pz, ray.time, ray.sigma, ray.q1, ray.p1, ray.q2, ray.p2)


@formula
def _rate(ray: Ray, medium: tuple[float, float, float, float, float, float]) -> Ray:
    """The ray equations, with time as the running parameter."""
    v, v_x, v_z, v_xx, v_xz, v_zz = medium
    v2, s = v * v, 1 / v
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
