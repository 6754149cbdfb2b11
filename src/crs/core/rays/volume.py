"""A volume's ground, its velocity as a tricubic B-spline, and rays through that.

Points are (x, y, depth) in the grid's axes. The conventions are those of the modules for a line.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from crs.compute.interpolation import on_map
from crs.compute.jit import Numeric, formula, inner
from crs.core.rays.model import (
    EXTRA_NODES,
    SUPPORT,
    Cubic,
    basis,
    locate,
    sampling_matrix,
    spline_piece,
    weights,
)
from crs.core.rays.tracing import GRAZING_COSINE

VolumeFunction = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]  # m/s at (x, y, depth)

X, Y, DEPTH, TIME, P_X, P_Y, P_Z, RAY_FIELDS = range(8)  # of a point on a ray, with its slowness vector
FEWEST_STEPS = 8  # of a ray, which otherwise takes one for each row of the model


class VolumeGround(NamedTuple):
    """As `Ground`, with `datum` and `v0` by (x, y)."""

    x: np.ndarray
    y: np.ndarray
    datum: np.ndarray
    v0: np.ndarray
    frequency: float
    duration: float
    summit: float
    wavelet_delay: float = 0.0

    def elevation(self, x: Numeric, y: Numeric) -> np.ndarray:
        return on_map(self.datum, self.x, self.y, x, y)

    def velocity(self, x: Numeric, y: Numeric) -> np.ndarray:
        return on_map(self.v0, self.x, self.y, x, y)

    def gradient(self, x: Numeric, y: Numeric) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of the datum's elevation by x and y."""
        step = float(self.x[1] - self.x[0]) / 2
        along = self.elevation(x + step, y) - self.elevation(x - step, y)
        across = self.elevation(x, y + step) - self.elevation(x, y - step)
        return along / (2 * step), across / (2 * step)


class VolumeModel(NamedTuple):
    """As `Model`: one layer of coefficients lies outside each face."""

    nodes: np.ndarray  # (x, y, depth), m/s, float64
    corner: tuple[float, float, float]  # the least x, y and depth
    steps: tuple[float, float, float]

    @classmethod
    def following(cls, velocity: VolumeFunction, ranges: np.ndarray, steps: Sequence[float]) -> "VolumeModel":
        """Sample a function on a grid of about these steps that fills (axis, [first, last]) ranges.

        The function's values are the coefficients, which keeps a gradient, and smooths over about a step.
        """
        axes = [
            np.linspace(first, max(last, first + step / 2), max(2, round((last - first) / step) + 1))
            for (first, last), step in zip(ranges, steps, strict=True)
        ]
        inside = np.broadcast_to(velocity(*np.ix_(*axes)), [axis.size for axis in axes]).astype(float)
        corner: Any = tuple(float(axis[0]) for axis in axes)
        spacing: Any = tuple(float(axis[1] - axis[0]) for axis in axes)
        return cls(np.pad(inside, 1, "reflect", reflect_type="odd"), corner, spacing)

    def node_axis(self, axis: int) -> np.ndarray:
        return self.corner[axis] + self.steps[axis] * (np.arange(self.nodes.shape[axis]) - 1)

    @property
    def height(self) -> float:
        return (self.nodes.shape[DEPTH] - EXTRA_NODES) * self.steps[DEPTH]

    def weights(self, axis: int, position: Numeric) -> tuple[np.ndarray, np.ndarray]:
        return weights(position, self.corner[axis], self.steps[axis], self.nodes.shape[axis])

    def at(self, x: Numeric, y: Numeric, depth: Numeric) -> np.ndarray:
        """The velocity at points; the arguments broadcast."""
        (i, along), (j, across), (k, down) = map(self.weights, range(3), (x, y, depth))
        terms = (
            along[a] * across[b] * down[c] * self.nodes[i + a, j + b, k + c]
            for a, b, c in np.ndindex(4, 4, 4)
        )
        return np.asarray(sum(terms))

    def sampling(self, x: np.ndarray, y: np.ndarray, depth: np.ndarray) -> sparse.csr_array:
        """The matrix (point, node) that turns the flattened nodes into the velocity at points."""
        return sampling_matrix(list(map(self.weights, range(3), (x, y, depth))), self.nodes.shape)

    def on_grid(self, x: np.ndarray, y: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """Evaluate the velocity on an (x, y, depth) grid, far more quickly than `at`."""
        values = self.nodes
        for axis, position in enumerate((x, y, depth)):
            first, shares = self.weights(axis, position)
            values = np.moveaxis(values, 0, -1)
            values = np.sum([shares[n] * values[..., first + n] for n in range(SUPPORT)], axis=0)
        return values


def descend(model: VolumeModel, start: np.ndarray, direction: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Follow rays for a one-way time, from (..., 3) points along unit vectors.

    Returns their (..., point, field) paths, with the fields X to P_Z.
    """
    return _paths(model, start, direction, time, False)


def climb(model: VolumeModel, start: np.ndarray, direction: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """As `descend`, but up to a depth. The path of a ray that turns or grazes ends in NaN."""
    return _paths(model, start, direction, depth - start[..., DEPTH], True)


def _paths(
    model: VolumeModel, start: np.ndarray, direction: np.ndarray, span: np.ndarray, in_depth: bool
) -> np.ndarray:
    shape = np.broadcast_shapes(start.shape[:-1], direction.shape[:-1], span.shape)
    paths = np.zeros((*shape, max(model.nodes.shape[DEPTH] - EXTRA_NODES, FEWEST_STEPS) + 1, RAY_FIELDS))
    paths[..., 0, :TIME] = start
    paths[..., 0, P_X:] = direction
    spans = np.broadcast_to(span, shape).astype(float).ravel()
    _follow(model, spans, in_depth, paths.reshape(-1, *paths.shape[-2:]))
    return paths


@inner
def _follow(model: VolumeModel, span: np.ndarray, in_depth: bool, paths: np.ndarray) -> None:
    """Fourth-order Runge-Kutta steps, of equal time or equal depth."""
    for n in range(len(paths)):
        first = paths[n, 0]
        v, _, _, _ = _gradient(model, first[X], first[Y], first[DEPTH])
        ray = (first[X], first[Y], first[DEPTH], 0.0, first[P_X] / v, first[P_Y] / v, first[P_Z] / v)
        step = span[n] / (paths.shape[1] - 1)
        for point in range(paths.shape[1]):
            for field in range(RAY_FIELDS):
                paths[n, point, field] = ray[field]
            trial = end = ray
            for stage in range(4 if point + 1 < paths.shape[1] else 0):
                rate = _rate(model, trial, in_depth)
                end = _moved(end, rate, step / 3 if 0 < stage < 3 else step / 6)
                trial = _moved(ray, rate, step / 2 if stage < 2 else step)
            ray = end


@inner
def _rate(model: VolumeModel, ray: tuple, in_depth: bool) -> tuple:
    """The ray equations, with time or depth as the running parameter."""
    x, y, z, _, p_x, p_y, p_z = ray
    v, v_x, v_y, v_z = _gradient(model, x, y, z)
    # A drift in the length of the slowness vector would be an error in time.
    to_speed = v / np.sqrt(p_x * p_x + p_y * p_y + p_z * p_z)
    scale = 1.0
    if in_depth:
        scale = 1 / (to_speed * p_z) if -to_speed * p_z > GRAZING_COSINE * v else np.nan
    moving, bending = scale * to_speed, -scale / v
    return moving * p_x, moving * p_y, moving * p_z, scale, bending * v_x, bending * v_y, bending * v_z


@formula
def _moved(a: tuple, b: tuple, h: float) -> tuple:
    return (
        a[X] + h * b[X], a[Y] + h * b[Y], a[DEPTH] + h * b[DEPTH], a[TIME] + h * b[TIME],
        a[P_X] + h * b[P_X], a[P_Y] + h * b[P_Y], a[P_Z] + h * b[P_Z],
    )  # fmt: skip


@formula
def _cell(model: VolumeModel, axis: int, position: float) -> tuple[int, float, float]:
    return locate(position, model.corner[axis], model.steps[axis], model.nodes.shape[axis])


@formula
def _column(nodes: np.ndarray, i: int, j: int, k: int, w: float) -> Cubic:
    column = nodes[np.uint64(i), np.uint64(j)]
    a, b, c, d = np.uint64(k), np.uint64(k + 1), np.uint64(k + 2), np.uint64(k + 3)
    return spline_piece(column[a], column[b], column[c], column[d], w)


@inner
def _gradient(model: VolumeModel, x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """The velocity at a point, and its derivatives by x, y and depth."""
    i, u, by_x = _cell(model, X, x)
    j, t, by_y = _cell(model, Y, y)
    k, w, by_z = _cell(model, DEPTH, z)
    shares, slopes = basis(u), _basis_slopes(u)
    v = v_x = v_y = v_z = 0.0
    for n in range(SUPPORT):
        a, b = _column(model.nodes, i + n, j, k, w), _column(model.nodes, i + n, j + 1, k, w)
        c, d = _column(model.nodes, i + n, j + 2, k, w), _column(model.nodes, i + n, j + 3, k, w)
        across = spline_piece(a.value, b.value, c.value, d.value, t)
        v += shares[n] * across.value
        v_x += slopes[n] * across.value
        v_y += shares[n] * across.first
        v_z += shares[n] * spline_piece(a.first, b.first, c.first, d.first, t).value
    return v, v_x * by_x, v_y * by_y, v_z * by_z


@formula
def _basis_slopes(u: float) -> tuple[float, float, float, float]:
    w = 1 - u
    return -w * w / 2, u * (1.5 * u - 2), w * (2 - 1.5 * w), u * u / 2


@inner
def add_derivatives(
    model: VolumeModel, paths: np.ndarray, factors: np.ndarray, first_node: int, rows: np.ndarray
) -> None:
    """Add to each row the derivatives of a sum of traveltimes by the nodes, from `first_node` on.

    `paths` is (ray, point, field), and `factors` is (row, ray). By Fermat's principle the paths stay put.
    """
    _, count_y, count_z = model.nodes.shape
    for ray in range(len(paths)):
        for point in range(1, paths.shape[1]):
            start, end = paths[ray, point - 1], paths[ray, point]
            x, y, z = (start[X] + end[X]) / 2, (start[Y] + end[Y]) / 2, (start[DEPTH] + end[DEPTH]) / 2
            v, _, _, _ = _gradient(model, x, y, z)
            i, u, _ = _cell(model, X, x)
            j, t, _ = _cell(model, Y, y)
            k, w, _ = _cell(model, DEPTH, z)
            along, across, down = basis(u), basis(t), basis(w)
            for row in range(len(rows)):
                change = factors[row, ray] * (start[TIME] - end[TIME]) / v
                for a in range(SUPPORT if change != 0 else 0):
                    for b in range(SUPPORT):
                        node = ((i + a) * count_y + j + b) * count_z + k - first_node
                        for c in range(SUPPORT):
                            rows[row, np.uint64(node + c)] += change * along[a] * across[b] * down[c]
