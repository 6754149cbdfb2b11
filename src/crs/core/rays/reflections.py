"""The forward problem: the NIP wave of a reflector element, as pairs of rays up to the datum.

The two rays of a pair leave the element at equal angles on both sides of its normal, so their summed
time is that of the reflection at their offset. As the offset shrinks, the moveout tends to the second
derivative of the NIP wave's time along the datum.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.jit import formula, inner, kernel
from crs.core.rays.ground import Ground
from crs.core.rays.model import Model, basis, locate
from crs.core.rays.tracing import Ray, cross, launch, slowness, stride, trace

# Newton's method ends when a pair's offset is this close, relative to the element's depth.
TOLERANCE = 1e-3
NEWTON_STEPS = 8


class NormalRays(NamedTuple):
    """What a zero-offset section holds of each element, whatever the model."""

    x: np.ndarray  # of emergence on the datum
    time: np.ndarray  # two-way
    slowness: np.ndarray  # the component along the datum, positive where time grows with x


class Elements(NamedTuple):
    """Pieces of reflector. `dip` is in radians, positive where the reflector deepens with x."""

    x: np.ndarray
    depth: np.ndarray
    dip: np.ndarray

    def select(self, which: np.ndarray) -> "Elements":
        return Elements(*(field[which] for field in self))


class Pairs(NamedTuple):
    """Arrays (element, pair); NaN where no rays connect. The receiver is on the side of larger x."""

    opening: np.ndarray  # angle of incidence, radians
    source: np.ndarray  # x
    receiver: np.ndarray
    time: np.ndarray
    source_slope: np.ndarray  # rate of change of the time with the source's x, on the datum
    receiver_slope: np.ndarray

    def select(self, elements: np.ndarray | slice) -> "Pairs":
        return Pairs(*(field[elements] for field in self))


def normal_rays(events: pd.DataFrame, ground: Ground) -> NormalRays:
    """From the columns `x`, `time`, `angle` (degrees) and `v0`, the velocity that the angle refers to."""
    x, time, angle, v0 = (events[name].to_numpy(float) for name in ("x", "time", "angle", "v0"))
    return NormalRays(x, time, np.sin(np.radians(angle) + ground.slope(x)) / v0)


def migrate_elements(model: Model, ground: Ground, normals: NormalRays) -> Elements:
    """Follow each normal ray down until its time is used up."""
    depth = -ground.elevation(normals.x)
    sine = np.clip(normals.slowness * model.at(normals.x, depth), -0.98, 0.98)
    end = trace(model, normals.x, depth, ground.slope(normals.x) - np.arcsin(sine), normals.time / 2)
    return Elements(end["x"][:, 0], end["z"][:, 0], np.arctan2(-end["px"], end["pz"])[:, 0])


def reflect(
    model: Model, ground: Ground, elements: Elements, offset: np.ndarray, opening: np.ndarray | None = None
) -> Pairs:
    """The pairs with these full offsets (element, pair). `opening` is a first guess."""
    height = np.maximum(elements.depth + ground.elevation(elements.x), 1e-9)
    straight = np.arctan(offset * (np.cos(elements.dip) ** 2 / (2 * height))[:, None])
    pairs = np.full((*offset.shape, len(Pairs._fields)), np.nan)
    pairs[..., 0] = straight if opening is None else np.where(np.isfinite(opening), opening, straight)
    _connect(model, _datum(ground), np.column_stack(elements), np.ascontiguousarray(offset, float), pairs)
    return Pairs(*np.moveaxis(pairs, 2, 0))


def demigrate_elements(model: Model, ground: Ground, elements: Elements) -> NormalRays:
    """The inverse of `migrate_elements`."""
    pairs = reflect(model, ground, elements, np.zeros((len(elements.x), 1)))
    x = pairs.source[:, 0]
    return NormalRays(x, pairs.time[:, 0], pairs.source_slope[:, 0] * np.cos(ground.slope(x)))


def frechet(
    model: Model, ground: Ground, elements: Elements, pairs: Pairs, mix: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How sums of the pairs' times, with the weights `mix` (element, sum, pair), change with the nodes.

    By Fermat's principle a time changes by the integral of the change in slowness along its two rays.
    The element moves along its normal to keep its zero-offset time, which takes off 2 cos(opening)
    times that integral along the normal ray. Returns each element's first node, as an index into
    the flattened nodes, and the derivatives (element, sum, node) from that node on.
    """
    count_x, count_z = model.nodes.shape
    reach = np.column_stack([elements.x, pairs.source, pairs.receiver])
    # A bent ray can bulge beyond its ends: allow a cell on each side.
    first = np.floor((reach.min(axis=1) - model.left) / model.step_x).astype(np.int64) - 1
    last = np.floor((reach.max(axis=1) - model.left) / model.step_x).astype(np.int64) + 4
    width = min(count_x, int((last - first).max()) + 1)
    first = np.clip(first, 0, count_x - width)
    rows = np.zeros((*mix.shape[:2], width * count_z))
    opening = np.ascontiguousarray(pairs.opening)
    _integrate(model, _datum(ground), np.column_stack(elements), opening, mix.copy(), first, rows)
    return first * count_z, rows


class _Datum(NamedTuple):
    depth: np.ndarray
    left: float
    step: float


def _datum(ground: Ground) -> _Datum:
    return _Datum(-ground.datum, float(ground.x[0]), float(ground.x[1] - ground.x[0]))


@formula
def _datum_at(datum: _Datum, x: float) -> tuple[float, float]:
    """Its depth, and the depth's gradient."""
    i, u, by_x = locate(x, datum.left, datum.step, datum.depth.size + 2)
    change = datum.depth[i + 1] - datum.depth[i]
    return datum.depth[i] + u * change, change * by_x


@kernel
def _connect(model: Model, datum: _Datum, elements: np.ndarray, offset: np.ndarray, out: np.ndarray) -> None:
    """Newton's method on the opening angle, with derivatives from dynamic ray tracing."""
    nothing = np.empty(0)
    for n in range(len(elements)):
        x, z, dip = elements[n, 0], elements[n, 1], elements[n, 2]
        height = z - _datum_at(datum, x)[0]
        for k in range(offset.shape[1]):
            opening, out[n, k, 0] = out[n, k, 0], np.nan
            for _ in range(NEWTON_STEPS):
                start = launch(model, x, z, np.pi - dip + opening)
                a = _rise(model, datum, start, nothing, np.int64(0))
                b = _rise(model, datum, launch(model, x, z, np.pi - dip - opening), nothing, np.int64(0))
                if not a.time + b.time > 0:
                    opening *= 0.8
                    continue
                (slope_a, rate_a), (slope_b, rate_b) = _along_datum(datum, a), _along_datum(datum, b)
                miss = offset[n, k] - (b.x - a.x)
                turn = miss / ((rate_a + rate_b) * slowness(start))
                if abs(miss) < TOLERANCE * height:
                    share = miss * rate_a / (rate_a + rate_b)
                    out[n, k, 0], out[n, k, 1], out[n, k, 2] = opening + turn, a.x - share, b.x + miss - share
                    out[n, k, 3] = a.time + b.time - slope_a * share + slope_b * (miss - share)
                    out[n, k, 4], out[n, k, 5] = slope_a, slope_b
                    break
                opening = min(max(opening + min(max(turn, -0.3), 0.3), opening / 2), 1.5)


@formula
def _along_datum(datum: _Datum, ray: Ray) -> tuple[float, float]:
    """dt/dx along the datum, and how far in x the ray's end moves with its starting slowness."""
    gradient = _datum_at(datum, ray.x)[1]
    return ray.px + gradient * ray.pz, ray.q2 * slowness(ray) / (gradient * ray.px - ray.pz)


@kernel
def _integrate(
    model: Model,
    datum: _Datum,
    elements: np.ndarray,
    opening: np.ndarray,
    mix: np.ndarray,
    first: np.ndarray,
    rows: np.ndarray,
) -> None:
    normal, both = np.empty(rows.shape[2]), np.empty(rows.shape[2])
    for n in range(len(elements)):
        x, z, up = elements[n, 0], elements[n, 1], np.pi - elements[n, 2]
        for j in range(normal.size):
            normal[j] = 0
        _rise(model, datum, launch(model, x, z, up), normal, first[n])
        for k in range(opening.shape[1]):
            shift = -2 * np.cos(opening[n, k])
            for j in range(both.size):
                both[j] = shift * normal[j]
            _rise(model, datum, launch(model, x, z, up + opening[n, k]), both, first[n])
            _rise(model, datum, launch(model, x, z, up - opening[n, k]), both, first[n])
            for row in range(mix.shape[1]):
                for j in range(both.size):
                    rows[n, row, j] += mix[n, row, k] * both[j]


@inner
def _rise(model: Model, datum: _Datum, ray: Ray, row: np.ndarray, first: np.int64) -> Ray:
    """Up to the datum; the time is NaN if the ray turns. A `row` gains the time's derivatives."""
    longest = stride(model)
    for _ in range(40 * model.nodes.shape[1] + 40):
        if not (ray.pz < 0 and ray.time >= 0):
            break
        depth, gradient = _datum_at(datum, ray.x)
        left = (depth - ray.z) / max(1 - gradient * ray.px / ray.pz, 0.5)
        if abs(left) < 1e-6 * longest:
            return ray
        after = cross(model, ray, ray.z + left, longest)
        if row.size and after.time >= 0:
            _deposit(model, ray, after, row, first)
        ray = after
    return Ray(ray.x, ray.z, ray.px, ray.pz, np.nan, 0.0, 0.0, 0.0, 0.0, 0.0)


@formula
def _deposit(model: Model, a: Ray, b: Ray, row: np.ndarray, first: np.int64) -> None:
    """One step's share of dt = -integral of (dv / v) dt, by two-point Gauss quadrature."""
    count_x, count_z = model.nodes.shape
    for point in range(2):
        f = 0.2113248654 + 0.5773502692 * point
        i, u, _ = locate(a.x + f * (b.x - a.x), model.left, model.step_x, count_x)
        k, w, _ = locate(a.z + f * (b.z - a.z), model.top, model.step_z, count_z)
        at = (i - first) * count_z + k
        if at < 0 or at + 3 * count_z + 3 >= row.size:
            continue
        weight = (a.time - b.time) / 2 * (slowness(a) + f * (slowness(b) - slowness(a)))
        across, down = basis(u), basis(w)
        for p in range(4):
            for q in range(4):
                row[at + p * count_z + q] += weight * across[p] * down[q]
