"""Traveltime and amplitude tables, from a fan of dynamic rays at each surface position.

A table has a node on every image column, but only on every sixteenth depth sample. It holds the time's
depth derivative too, so cubic interpolation restores the samples between. A table takes less time
to compute than to read, so each migration job makes those that it needs.
"""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import formula, kernel
from crs.compute.parallel import thread_map
from crs.compute.vector import LANES
from crs.core.rays.model import Model
from crs.core.rays.tracing import cross, launch, slowness, stride

SAMPLES_PER_NODE = 2 * LANES
RAYS = 67
WIDEST = np.radians(82.5)
# The fields of a node: time; slowness vector; the time's rate of change with the surface position;
# out-of-plane spreading; amplitude factor; that factor times the ray's rotation with the surface position.
TIME, PX, PZ, SLOPE, SIGMA, GAIN, TURN, FIELDS = range(8)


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
    def node_depth(self) -> np.ndarray:
        """Of the nodes that enclose all samples, and a few more to fill the last vector."""
        count = -(-self.samples // SAMPLES_PER_NODE) + 1
        return self.top + self.step_z * SAMPLES_PER_NODE * np.arange(LANES * -(-count // LANES))

    def part(self, columns: range) -> "Frame":
        return self._replace(first=self.first + columns.start, columns=len(columns))


def traveltime_tables(
    model: Model, frame: Frame, positions: np.ndarray, reach: float, true_amplitude: bool
) -> np.ndarray:
    """Tables (position, column, vector, field, lane); node = vector * LANES + lane.

    `positions` has rows of x, depth and the surface's depth gradient. Columns further than `reach` from
    a position are left at zero. Where several rays reach a node, the first arrival is kept.
    """
    shape = (len(positions), frame.columns, frame.node_depth.size // LANES, FIELDS, LANES)
    tables = np.zeros(shape, np.float32)

    def fill(rows: slice) -> None:
        _fill(model, frame, positions[rows], float(reach), true_amplitude, tables[rows])

    thread_map(fill, [slice(first, first + 8) for first in range(0, len(positions), 8)])
    return tables


@kernel
def _fill(
    model: Model, frame: Frame, positions: np.ndarray, reach: float, true_amplitude: bool, tables: np.ndarray
) -> None:
    nodes = tables.shape[2] * LANES
    fan, row = np.empty((nodes, RAYS, FIELDS + 1)), np.empty((frame.columns, FIELDS))
    for n in range(len(positions)):
        x, z = positions[n, 0], positions[n, 1]
        _shoot(model, frame, x, z, positions[n, 2], reach, true_amplitude, fan)
        first = max(int(np.ceil((x - reach - frame.left) / frame.step_x)) - frame.first, 0)
        end = min(int(np.floor((x + reach - frame.left) / frame.step_x)) + 1 - frame.first, frame.columns)
        surface = slowness(launch(model, x, z, 0.0))
        for node in range(nodes):
            below = frame.top + frame.step_z * SAMPLES_PER_NODE * node - z
            _interpolate(frame, fan[node], x, below, surface, first, end, row)
            for column in range(first, end):
                for field in range(FIELDS):
                    tables[n, column, node // LANES, field, node % LANES] = row[column, field]


@formula
def _shoot(
    model: Model,
    frame: Frame,
    x: float,
    z: float,
    gradient: float,
    reach: float,
    true_amplitude: bool,
    fan: np.ndarray,
) -> None:
    """Fill (node, ray) with the fields, and then x, where each ray crosses each node's depth."""
    longest = 2 * stride(model)
    for r in range(RAYS):
        angle = WIDEST * (2 * r / (RAYS - 1) - 1)
        ray = start = launch(model, x, z, angle)
        # How far across the ray its start moves with a step along the surface.
        across = max(np.cos(angle) - gradient * np.sin(angle), 0.0)
        for node in range(len(fan)):
            fan[node, r, TIME] = np.nan
            depth = frame.top + frame.step_z * SAMPLES_PER_NODE * node
            if depth <= z or (node - 1) * SAMPLES_PER_NODE >= frame.samples or abs(ray.x - x) > 1.2 * reach:
                continue
            while ray.time >= 0 and depth - ray.z > 1e-6 * longest:
                ray = cross(model, ray, depth, longest)
            cosine = ray.pz / slowness(ray)
            # Ray amplitudes fail at caustics and in shadows: hold them near those of a constant gradient.
            spreading = min(max(abs(ray.q2), ray.sigma / 4), 4 * ray.sigma)
            gain = np.sqrt(spreading * slowness(start) if true_amplitude else spreading)
            gain *= min(max((min(cosine, np.cos(angle)) - 0.13) / 0.15, 0.0), 1.0)
            fields = (
                ray.time, ray.px, ray.pz, -start.px - gradient * start.pz,
                ray.sigma, gain, gain * across / spreading, ray.x,
            )  # fmt: skip
            for field in range(FIELDS + 1):
                fan[node, r, field] = fields[field]


@formula
def _interpolate(
    frame: Frame, fan: np.ndarray, x: float, below: float, mean: float, first: int, end: int, row: np.ndarray
) -> None:
    """From the rays at one depth to the columns. Where there are none, straight rays without amplitude."""
    for column in range(first, end):
        row[column, TIME] = np.inf
    on_left = on_right = mean
    found = False
    for r in range(RAYS - 1):
        if not fan[r, TIME] + fan[r + 1, TIME] > 0:
            continue
        a, b = fan[r, FIELDS], fan[r + 1, FIELDS]
        if not found:
            found, on_left = True, fan[r, TIME] / np.sqrt((a - x) ** 2 + below**2)
        on_right = fan[r + 1, TIME] / np.sqrt((b - x) ** 2 + below**2)
        low = int(np.ceil((min(a, b) - frame.left) / frame.step_x)) - frame.first
        high = int(np.floor((max(a, b) - frame.left) / frame.step_x)) + 1 - frame.first
        for column in range(max(low, first), min(high, end)):
            u = (frame.left + frame.step_x * (frame.first + column) - a) / (b - a)
            rise, left, right = fan[r + 1, TIME] - fan[r, TIME], fan[r, PX], fan[r + 1, PX]
            bulge = (1 - u) * (left * (b - a) - rise) - u * (right * (b - a) - rise)
            time = fan[r, TIME] + u * (rise + (1 - u) * bulge)
            if time < row[column, TIME]:
                for field in range(FIELDS):
                    row[column, field] = fan[r, field] + u * (fan[r + 1, field] - fan[r, field])
                row[column, TIME] = time
    for column in range(first, end):
        if row[column, TIME] == np.inf:
            aside = frame.left + frame.step_x * (frame.first + column) - x
            length = np.sqrt(aside**2 + below**2) + 1e-3 * frame.step_z
            s = on_left if aside < 0 else on_right
            px, pz = s * aside / length, s * below / length
            straight = (s * length, px, pz, -px, length / s, 0.0, 0.0)
            for field in range(FIELDS):
                row[column, field] = straight[field]
