"""Traveltime and amplitude tables, from a fan of dynamic rays at each surface position.

A table has a node on every image column, but only on every sixteenth depth sample. It holds the time's
depth derivative too, so cubic interpolation restores the samples between. A table takes less time
to compute than to read, so each migration job makes those that it needs.

As in wavefront construction, a ray is added wherever two neighbours part. Under a slow layer, a few degrees
of the fan light all that lies below it.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from crs.compute.jit import formula, kernel
from crs.compute.parallel import thread_map
from crs.compute.vector import LANES, WIDE_LANES
from crs.core.rays.model import Model
from crs.core.rays.tracing import ARRIVED, cross, launch, slowness, stride
from crs.migration.traces import DEPTH, GRADIENT, X

SAMPLES_PER_NODE = WIDE_LANES  # the summation fills one wide vector between nodes
WIDEST_RAY = np.radians(82.5)  # from the vertical: just steeper than the rays that the tracer gives up
RAYS = 67  # at first, 2.5 degrees apart
HALVINGS = 6  # of that angle, at most: in a refractor of ten times the velocity, grazing rays need them
MOST_RAYS = 3 * RAYS
PARTED = 0.12  # neighbours further apart than this share of their length get a ray between them
ALONE = 0.5  # the cosine over which a ray gets another beside it, if its neighbour has turned
# A ray's amplitude fades out between the cosines 0.28 and 0.13, so that it is gone at the edge of the fan.
FADED_COSINE = 0.13
FADING_COSINES = 0.15
# Ray amplitudes fail at caustics and in shadows, so the spreading is held within this factor of that in a
# constant gradient, and the amplitude within its root.
SPREADING_RANGE = 4
OVERSHOOT = 1.2  # rays go on beyond a table's reach, so that its last columns still lie between two
STRIDES = 2  # in one step of a ray: half the work, and `cross` shortens a step that bends too much
POSITIONS_IN_A_PIECE = 8  # of work for a thread; it does not change a table

# The fields of a node.
TIME = 0  # one-way
PX = 1  # the slowness vector
PZ = 2
SLOPE = 3  # the time's rate of change with the surface position
SIGMA = 4  # the spreading out of the plane
GAIN = 5  # the amplitude factor
TURN = 6  # that factor times the ray's rotation with the surface position
FIELDS = 7
NO_RAY = -1
CROSSING = FIELDS  # a ray of the fan has one more: the x at which it crosses the node's depth


class Frame(NamedTuple):
    """The points of an image: columns `first` to `first + columns` of those at x = left + i * step_x."""

    left: float
    step_x: float
    first: int
    columns: int
    top: float
    step_z: float
    samples: int

    @property
    def x(self) -> np.ndarray:
        return self.left + self.step_x * np.arange(self.first, self.first + self.columns)

    @property
    def depth(self) -> np.ndarray:
        return self.top + self.step_z * np.arange(self.samples)

    @property
    def enclosing_nodes(self) -> int:
        return ceil(self.samples / SAMPLES_PER_NODE) + 1

    @property
    def node_depth(self) -> np.ndarray:
        """The depths of the enclosing nodes, and of a few more to fill the last vector."""
        count = LANES * ceil(self.enclosing_nodes / LANES)
        return self.top + self.step_z * SAMPLES_PER_NODE * np.arange(count)

    def part(self, columns: range) -> "Frame":
        return self._replace(first=self.first + columns.start, columns=len(columns))


def traveltime_tables(
    model: Model, frame: Frame, positions: np.ndarray, reach: float, true_amplitude: bool
) -> np.ndarray:
    """Tabulate the first arrivals from surface positions to the nodes of an image.

    Args:
        model, frame: The velocities, and the image points.
        positions: Rows of x, depth and the surface's depth gradient.
        reach: Columns further than this many metres from a position are left at zero.
        true_amplitude: Whether `GAIN` includes the root of the slowness at the surface.

    Returns:
        (position, column, vector, field, lane) in float32, where node = vector * LANES + lane.
    """
    shape = (len(positions), frame.columns, frame.node_depth.size // LANES, FIELDS, LANES)
    tables = np.zeros(shape, np.float32)

    def fill(rows: slice) -> None:
        _fill(model, frame, positions[rows], float(reach), true_amplitude, tables[rows])

    firsts = range(0, len(positions), POSITIONS_IN_A_PIECE)
    thread_map(fill, [slice(first, first + POSITIONS_IN_A_PIECE) for first in firsts])
    return tables


@kernel
def _fill(
    model: Model, frame: Frame, positions: np.ndarray, reach: float, true_amplitude: bool, tables: np.ndarray
) -> None:
    nodes = tables.shape[2] * LANES
    fan = np.empty((nodes, MOST_RAYS, FIELDS + 1))
    row = np.empty((frame.columns, FIELDS))
    angles = np.empty(MOST_RAYS)
    right_of = np.empty(MOST_RAYS, np.int64)  # each ray's neighbour, or NO_RAY
    for n in range(len(positions)):
        x = positions[n, X]
        z = positions[n, DEPTH]
        shot = 0
        count = RAYS
        for r in range(RAYS):
            angles[r] = WIDEST_RAY * (2 * r / (RAYS - 1) - 1)
            right_of[r] = r + 1 if r < RAYS - 1 else NO_RAY
        for halving in range(HALVINGS + 1):
            for r in range(shot, count):
                _shoot(model, frame, positions[n], angles[r], reach, true_amplitude, fan, r)
            shot = count
            for r in range(shot if halving < HALVINGS else 0):
                other = right_of[r]
                if other != NO_RAY and count < MOST_RAYS and _parted(frame, fan, r, other, x, z, reach):
                    angles[count] = (angles[r] + angles[other]) / 2
                    right_of[r], right_of[count] = count, other
                    count += 1
            if count == shot:
                break
        first = max(int(np.ceil((x - reach - frame.left) / frame.step_x)) - frame.first, 0)
        end = min(int(np.floor((x + reach - frame.left) / frame.step_x)) + 1 - frame.first, frame.columns)
        surface_slowness = slowness(launch(model, x, z, 0.0))
        for node in range(nodes):
            below = frame.top + frame.step_z * SAMPLES_PER_NODE * node - z
            _interpolate(frame, fan[node], right_of, x, below, surface_slowness, first, end, row)
            for column in range(first, end):
                for field in range(FIELDS):
                    tables[n, column, node // LANES, field, node % LANES] = row[column, field]


@formula
def _shoot(
    model: Model,
    frame: Frame,
    position: np.ndarray,
    angle: float,
    reach: float,
    true_amplitude: bool,
    fan: np.ndarray,
    r: int,
) -> None:
    """Fill `fan` (node, ray, field) where ray r crosses each node's depth. If not, the time is NaN."""
    x, z, gradient = position[X], position[DEPTH], position[GRADIENT]
    longest = STRIDES * stride(model)
    ray = start = launch(model, x, z, angle)
    # How far across the ray its start moves with a step along the surface.
    across = max(np.cos(angle) - gradient * np.sin(angle), 0.0)
    for node in range(len(fan)):
        fan[node, r, TIME] = np.nan
        depth = frame.top + frame.step_z * SAMPLES_PER_NODE * node
        under_image = (node - 1) * SAMPLES_PER_NODE >= frame.samples
        if depth <= z or under_image or abs(ray.x - x) > OVERSHOOT * reach:
            continue
        while ray.time >= 0 and depth - ray.z > ARRIVED * longest:
            ray = cross(model, ray, depth, longest)
        cosine = ray.pz / slowness(ray)
        spreading = min(max(abs(ray.q2), ray.sigma / SPREADING_RANGE), SPREADING_RANGE * ray.sigma)
        gain = np.sqrt(spreading * slowness(start) if true_amplitude else spreading)
        gain *= min(max((min(cosine, np.cos(angle)) - FADED_COSINE) / FADING_COSINES, 0.0), 1.0)
        fan[node, r, TIME] = ray.time
        fan[node, r, PX] = ray.px
        fan[node, r, PZ] = ray.pz
        fan[node, r, SLOPE] = -start.px - gradient * start.pz
        fan[node, r, SIGMA] = ray.sigma
        fan[node, r, GAIN] = gain
        fan[node, r, TURN] = gain * across / spreading
        fan[node, r, CROSSING] = ray.x


@formula
def _parted(frame: Frame, fan: np.ndarray, one: int, other: int, x: float, z: float, reach: float) -> bool:
    """Return whether two neighbouring rays from (x, z) leave a hole between them at any depth."""
    for node in range(len(fan)):
        here = one if fan[node, one, TIME] >= 0 else other
        aside = fan[node, here, CROSSING] - x
        if not (fan[node, here, TIME] >= 0 and abs(aside) < reach):
            continue
        cosine = fan[node, here, PZ] / np.sqrt(fan[node, here, PX] ** 2 + fan[node, here, PZ] ** 2)
        if fan[node, one, TIME] + fan[node, other, TIME] >= 0:
            below = frame.top + frame.step_z * SAMPLES_PER_NODE * node - z
            gap = abs(fan[node, one, CROSSING] - fan[node, other, CROSSING]) * cosine
            if cosine > FADED_COSINE + FADING_COSINES and gap > PARTED * np.sqrt(aside**2 + below**2):
                return True
        elif cosine > ALONE:
            return True
    return False


@formula
def _between(
    frame: Frame, fan: np.ndarray, one: int, other: int, first: int, end: int, bridge: bool, row: np.ndarray
) -> None:
    """Fill the columns between two rays, where those come first. A `bridge` fills only empty ones."""
    a = fan[one, CROSSING]
    b = fan[other, CROSSING]
    low = int(np.ceil((min(a, b) - frame.left) / frame.step_x)) - frame.first
    high = int(np.floor((max(a, b) - frame.left) / frame.step_x)) + 1 - frame.first
    for column in range(max(low, first), min(high, end)):
        u = (frame.left + frame.step_x * (frame.first + column) - a) / (b - a)
        # The time is the cubic that has the times and the slopes of both rays.
        change = fan[other, TIME] - fan[one, TIME]
        bulge = (1 - u) * (fan[one, PX] * (b - a) - change) - u * (fan[other, PX] * (b - a) - change)
        time = fan[one, TIME] + u * (change + (1 - u) * bulge)
        if time < row[column, TIME] and (not bridge or row[column, TIME] == np.inf):
            for field in range(FIELDS):
                row[column, field] = fan[one, field] + u * (fan[other, field] - fan[one, field])
            row[column, TIME] = time


@formula
def _interpolate(
    frame: Frame,
    fan: np.ndarray,
    right_of: np.ndarray,
    x: float,
    below: float,
    surface_slowness: float,
    first: int,
    end: int,
    row: np.ndarray,
) -> None:
    """Fill `row` (column, field) from the rays at one depth, which lies `below` their start at `x`."""
    for column in range(first, end):
        row[column, TIME] = np.inf

    # The mean slowness to the outermost ray on each side.
    left_slowness = right_slowness = surface_slowness
    # First between neighbours, and then across the shadows of rays that have turned.
    for bridge in (False, True):
        before = NO_RAY
        r = 0
        while r != NO_RAY:
            if fan[r, TIME] > 0:
                right_slowness = fan[r, TIME] / np.sqrt((fan[r, CROSSING] - x) ** 2 + below**2)
                if before == NO_RAY:
                    left_slowness = right_slowness
                elif bridge == (right_of[before] != r):
                    _between(frame, fan, before, r, first, end, bridge, row)
                before = r
            r = right_of[r]

    # Where no ray came, a straight one without amplitude gives the summation a time to interpolate from.
    for column in range(first, end):
        if row[column, TIME] == np.inf:
            aside = frame.left + frame.step_x * (frame.first + column) - x
            length = np.sqrt(aside**2 + below**2) + 1e-3 * frame.step_z  # never zero
            mean_slowness = left_slowness if aside < 0 else right_slowness
            px = mean_slowness * aside / length
            pz = mean_slowness * below / length
            row[column, TIME] = mean_slowness * length
            row[column, PX] = px
            row[column, PZ] = pz
            row[column, SLOPE] = -px
            row[column, SIGMA] = length / mean_slowness
            row[column, GAIN] = 0.0
            row[column, TURN] = 0.0
