"""The forward problem: the NIP wave of a reflector element, as pairs of rays up to the datum.

The two rays of a pair leave the element at equal angles on both sides of its normal, so their summed
time is that of the reflection at their offset. As the offset shrinks, the moveout tends to the second
derivative of the NIP wave's time along the datum.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.jit import formula, inner, kernel
from crs.compute.parallel import thread_map
from crs.core.rays.ground import Ground
from crs.core.rays.model import EXTRA_NODES, SUPPORT, Model, basis, locate
from crs.core.rays.tracing import ARRIVED, Ray, cross, launch, lost, slowness, stride, trace

# Newton's method ends when a pair's offset is this close, relative to the element's depth.
OFFSET_TOLERANCE = 1e-3
NEWTON_STEPS = 8  # enough to cross all openings in the largest turns, and then converge
LARGEST_TURN = 0.3  # radians in one step, because offset is far from linear in the opening
WIDEST_OPENING = 1.5  # radians: just short of a right angle
RETREAT = 0.8  # the factor on an opening whose rays did not reach the datum
LARGEST_SINE = 0.98  # a normal ray that the model is too fast for starts at 79 degrees, and is not lost
STEPS_IN_A_ROW = 40  # a ray that needs more for each row of nodes is lost; a grazing one needs ten
LEAST_APPROACH = 0.5  # a sloping datum at most doubles a ray's step towards it
ELEMENTS_IN_A_PIECE = 500  # of work for a thread
# The two points of Gauss's quadrature along a step: 1/2 - 1/sqrt(12), and 1/sqrt(3) further.
GAUSS_POINT = 0.2113248654
GAUSS_SPACING = 0.5773502692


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
    """Take normal rays from the columns `x`, `time`, `angle` (degrees) and the `v0` that it refers to."""
    x, time, angle, v0 = (events[name].to_numpy(float) for name in ("x", "time", "angle", "v0"))
    along_datum = np.sin(np.radians(angle) + ground.slope(x)) / v0
    return NormalRays(x, np.maximum(time - ground.wavelet_delay, 0), along_datum)


def migrate_elements(model: Model, ground: Ground, normals: NormalRays) -> Elements:
    """Follow each normal ray down until its time is used up."""
    depth = -ground.elevation(normals.x)
    sine = np.clip(normals.slowness * model.at(normals.x, depth), -LARGEST_SINE, LARGEST_SINE)
    end = trace(model, normals.x, depth, ground.slope(normals.x) - np.arcsin(sine), normals.time / 2)
    return Elements(end["x"][:, 0], end["z"][:, 0], np.arctan2(-end["px"], end["pz"])[:, 0])


def reflect(
    model: Model, ground: Ground, elements: Elements, offset: np.ndarray, opening: np.ndarray | None = None
) -> Pairs:
    """Find the pairs of rays that reflect at elements and reach the datum at given offsets.

    Args:
        offset: (element, pair): the full horizontal distance from source to receiver, in metres.
        opening: (element, pair): a first guess of the angles of incidence, in radians. Straight rays give the
            default.

    Returns:
        The ends and the two-way times of the pairs, with NaN where no rays connect.
    """
    height = np.maximum(elements.depth + ground.elevation(elements.x), 1e-9)  # an element may lie in the air
    straight = np.arctan(offset * (np.cos(elements.dip) ** 2 / (2 * height))[:, None])
    guess = straight if opening is None else np.where(np.isfinite(opening), opening, straight)
    pairs = Pairs(*(np.full(offset.shape, np.nan) for _ in Pairs._fields))
    datum = _datum(ground)

    def connect(first: int) -> None:
        some = slice(first, first + ELEMENTS_IN_A_PIECE)
        packed = Elements(*(_packed(field[some]) for field in elements))
        _connect(model, datum, packed, _packed(offset[some]), _packed(guess[some]), pairs.select(some))

    thread_map(connect, range(0, len(offset), ELEMENTS_IN_A_PIECE))
    return pairs


def demigrate_elements(model: Model, ground: Ground, elements: Elements) -> NormalRays:
    """Follow each element's normal up to the datum: the inverse of `migrate_elements`."""
    pairs = reflect(model, ground, elements, np.zeros((len(elements.x), 1)))
    x = pairs.source[:, 0]
    return NormalRays(x, pairs.time[:, 0], pairs.source_slope[:, 0] * np.cos(ground.slope(x)))


def frechet(
    model: Model, ground: Ground, elements: Elements, pairs: Pairs, factors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find how sums of the pairs' times, with `factors` (element, sum, pair), change with the nodes.

    By Fermat's principle a time changes by the integral of the change in slowness along its two rays.
    The element moves along its normal to keep its zero-offset time, which takes off 2 cos(opening)
    times that integral along the normal ray. Returns each element's first node, as an index into
    the flattened nodes, and the derivatives (element, sum, node) from that node on.
    """
    count_x, count_z = model.nodes.shape
    reach = np.column_stack([elements.x, pairs.source, pairs.receiver])
    # A bent ray can bulge beyond its ends: allow a cell on each side.
    first = np.floor((reach.min(axis=1) - model.left) / model.step_x).astype(np.int64) - 1
    last = np.floor((reach.max(axis=1) - model.left) / model.step_x).astype(np.int64) + SUPPORT
    width = min(count_x, int((last - first).max()) + 1)
    first = np.clip(first, 0, count_x - width)
    rows = np.zeros((*factors.shape[:2], width * count_z))
    elements = Elements(*map(_packed, elements))
    _integrate(model, _datum(ground), elements, _packed(pairs.opening), _packed(factors), first, rows)
    return first * count_z, rows


def _packed(values: np.ndarray) -> np.ndarray:
    """Copy an array into one type and layout, so that a kernel is compiled only once."""
    return np.array(values, float, order="C")


class _Datum(NamedTuple):
    depth: np.ndarray
    left: float
    step: float


def _datum(ground: Ground) -> _Datum:
    return _Datum(-ground.datum, float(ground.x[0]), ground.step)


@formula
def _datum_at(datum: _Datum, x: float) -> tuple[float, float]:
    """Return the datum's depth, and the depth's gradient."""
    cells = datum.depth.size - 1
    i, u, by_x = locate(x, datum.left, datum.step, cells + EXTRA_NODES)
    change = datum.depth[i + 1] - datum.depth[i]
    return datum.depth[i] + u * change, change * by_x


@kernel
def _connect(
    model: Model, datum: _Datum, elements: Elements, offset: np.ndarray, guess: np.ndarray, pairs: Pairs
) -> None:
    """Fill `pairs` by Newton's method on the opening angle, with derivatives from dynamic ray tracing."""
    no_row = np.empty(0)
    for n in range(len(offset)):
        x = elements.x[n]
        z = elements.depth[n]
        dip = elements.dip[n]
        datum_depth, _gradient = _datum_at(datum, x)
        height = z - datum_depth
        for k in range(offset.shape[1]):
            opening = guess[n, k]
            for _ in range(NEWTON_STEPS):
                start = launch(model, x, z, np.pi - dip + opening)
                source = _rise(model, datum, start, no_row, np.int64(0))
                mirrored = launch(model, x, z, np.pi - dip - opening)
                receiver = _rise(model, datum, mirrored, no_row, np.int64(0))
                if not source.time + receiver.time > 0:
                    opening *= RETREAT
                    continue
                source_slope, source_rate = _along_datum(datum, source)
                receiver_slope, receiver_rate = _along_datum(datum, receiver)
                miss = offset[n, k] - (receiver.x - source.x)
                turn = miss / ((source_rate + receiver_rate) * slowness(start))
                if abs(miss) < OFFSET_TOLERANCE * height:
                    # The last turn is not traced: both ends move along the datum, to first order.
                    source_share = miss * source_rate / (source_rate + receiver_rate)
                    pairs.opening[n, k] = opening + turn
                    pairs.source[n, k] = source.x - source_share
                    pairs.receiver[n, k] = receiver.x + miss - source_share
                    pairs.time[n, k] = (
                        source.time
                        + receiver.time
                        - source_slope * source_share
                        + receiver_slope * (miss - source_share)
                    )
                    pairs.source_slope[n, k] = source_slope
                    pairs.receiver_slope[n, k] = receiver_slope
                    break
                turn = min(max(turn, -LARGEST_TURN), LARGEST_TURN)
                opening = min(max(opening + turn, opening / 2), WIDEST_OPENING)


@formula
def _along_datum(datum: _Datum, ray: Ray) -> tuple[float, float]:
    """Return dt/dx along the datum, and how far in x the ray's end moves with its starting slowness."""
    _, gradient = _datum_at(datum, ray.x)
    return ray.px + gradient * ray.pz, ray.q2 * slowness(ray) / (gradient * ray.px - ray.pz)


@kernel
def _integrate(
    model: Model,
    datum: _Datum,
    elements: Elements,
    opening: np.ndarray,
    factors: np.ndarray,
    first: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill the `rows` of `frechet`. `first` is the column of nodes at which each element's rows begin."""
    normal = np.empty(rows.shape[2])  # the derivatives of the normal ray's time
    both = np.empty(rows.shape[2])  # and those of a pair's
    for n in range(len(rows)):
        x = elements.x[n]
        z = elements.depth[n]
        up = np.pi - elements.dip[n]
        for j in range(normal.size):
            normal[j] = 0
        _rise(model, datum, launch(model, x, z, up), normal, first[n])
        for k in range(opening.shape[1]):
            shift = -2 * np.cos(opening[n, k])
            for j in range(both.size):
                both[j] = shift * normal[j]
            _rise(model, datum, launch(model, x, z, up + opening[n, k]), both, first[n])
            _rise(model, datum, launch(model, x, z, up - opening[n, k]), both, first[n])
            for row in range(factors.shape[1]):
                for j in range(both.size):
                    rows[n, row, j] += factors[n, row, k] * both[j]


@inner
def _rise(model: Model, datum: _Datum, ray: Ray, row: np.ndarray, first: np.int64) -> Ray:
    """Follow a ray up to the datum; the time is NaN if it turns. A `row` gains the time's derivatives."""
    longest = stride(model)
    for _ in range(STEPS_IN_A_ROW * model.nodes.shape[1] + STEPS_IN_A_ROW):
        if not (ray.pz < 0 and ray.time >= 0):
            break
        depth, gradient = _datum_at(datum, ray.x)
        remaining = (depth - ray.z) / max(1 - gradient * ray.px / ray.pz, LEAST_APPROACH)
        if abs(remaining) < ARRIVED * longest:
            return ray
        after = cross(model, ray, ray.z + remaining, longest)
        if row.size and after.time >= 0:
            _deposit(model, ray, after, row, first)
        ray = after
    return lost(ray)


@formula
def _deposit(model: Model, a: Ray, b: Ray, row: np.ndarray, first: np.int64) -> None:
    """Add one step's share of dt = -integral of (dv / v) dt, by two-point Gauss quadrature."""
    count_x, count_z = model.nodes.shape
    for point in range(2):
        f = GAUSS_POINT + GAUSS_SPACING * point
        i, u, _ = locate(a.x + f * (b.x - a.x), model.left, model.step_x, count_x)
        k, w, _ = locate(a.z + f * (b.z - a.z), model.top, model.step_z, count_z)
        at = (i - first) * count_z + k
        if at < 0 or at + (SUPPORT - 1) * (count_z + 1) >= row.size:
            continue
        weight = (a.time - b.time) / 2 * (slowness(a) + f * (slowness(b) - slowness(a)))
        across = basis(u)
        down = basis(w)
        for p in range(SUPPORT):
            for q in range(SUPPORT):
                row[at + p * count_z + q] += weight * across[p] * down[q]
