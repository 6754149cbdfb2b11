"""Velocity as a bicubic B-spline (Heilmann, 2007, eq. 5.4). Depth is metres below elevation zero."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from crs.compute.jit import Numeric, formula

Function = Callable[[np.ndarray, np.ndarray], np.ndarray]  # the velocity in m/s at (x, depth)

SUPPORT = 4  # coefficients along each axis that count at a point of a cubic spline
EXTRA_NODES = SUPPORT - 1  # an axis has this many more coefficients than cells
SLOW_PERCENTILE = 10  # an imported model is smoothed by the wavelength in its slow parts
GAUSSIAN_REACH = 4  # standard deviations, as in `scipy.ndimage.gaussian_filter`


class Medium(NamedTuple):
    v: float
    v_x: float
    v_z: float
    v_xx: float
    v_xz: float
    v_zz: float


class Cubic(NamedTuple):
    """A spline at a point. The derivatives are by the fraction of a cell."""

    value: float
    first: float
    second: float


class Model(NamedTuple):
    """Coefficient (i, k) lies at x = left + (i - 1) * step_x and depth = top + (k - 1) * step_z.

    One row of coefficients lies outside each edge. Beyond an edge the velocity is that on the edge.
    """

    nodes: np.ndarray  # (x, depth), m/s, float64
    left: float
    top: float
    step_x: float
    step_z: float

    @property
    def node_x(self) -> np.ndarray:
        return self.left + self.step_x * (np.arange(self.nodes.shape[0]) - 1)

    @property
    def node_depth(self) -> np.ndarray:
        return self.top + self.step_z * (np.arange(self.nodes.shape[1]) - 1)

    @property
    def bottom(self) -> float:
        return self.node_depth[-2]

    @property
    def height(self) -> float:
        return (self.nodes.shape[1] - EXTRA_NODES) * self.step_z

    def at(self, x: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """The velocity at points; the arguments broadcast."""
        i, across = weights(x, self.left, self.step_x, self.nodes.shape[0])
        k, down = weights(depth, self.top, self.step_z, self.nodes.shape[1])
        columns = [sum(down[b] * self.nodes[i + a, k + b] for b in range(SUPPORT)) for a in range(SUPPORT)]
        return np.sum([across[a] * columns[a] for a in range(SUPPORT)], axis=0)

    def sampling(self, x: np.ndarray, depth: np.ndarray) -> sparse.csr_array:
        """The matrix (point, node) that turns the flattened nodes into the velocity at points."""
        across = weights(x, self.left, self.step_x, self.nodes.shape[0])
        down = weights(depth, self.top, self.step_z, self.nodes.shape[1])
        return sampling_matrix([across, down], self.nodes.shape)

    def on_grid(self, x: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """Evaluate the velocity on an (x, depth) grid, far more quickly than `at`."""
        i, across = weights(x, self.left, self.step_x, self.nodes.shape[0])
        k, down = weights(depth, self.top, self.step_z, self.nodes.shape[1])
        columns = np.sum([down[b] * self.nodes[:, k + b] for b in range(SUPPORT)], axis=0)
        return np.sum([across[a][:, None] * columns[i + a] for a in range(SUPPORT)], axis=0)


def weights(position: np.ndarray, first: float, step: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the first of the four coefficients that count at positions on one axis, and their weights."""
    cells = np.clip((np.asarray(position) - first) / step, 0, count - EXTRA_NODES)
    index = np.minimum(cells.astype(int), count - SUPPORT)
    return index, np.array(basis(cells - index))


def sampling_matrix(axes: list[tuple[np.ndarray, np.ndarray]], shape: tuple[int, ...]) -> sparse.csr_array:
    """Multiply the `weights` of some points along each axis into a matrix (point, node)."""
    nodes, values = [], []
    for steps in np.ndindex((SUPPORT,) * len(axes)):
        pairs = list(zip(axes, steps, strict=True))
        nodes.append(np.ravel_multi_index([first + step for (first, _), step in pairs], shape))
        values.append(np.prod([shares[step] for (_, shares), step in pairs], axis=0))
    count = nodes[0].size
    points = np.tile(np.arange(count), len(nodes))
    return sparse.csr_array(
        (np.concatenate(values), (points, np.concatenate(nodes))), (count, np.prod(shape))
    )


def from_function(
    velocity: Function, x: tuple[float, float], depth: tuple[float, float], steps: tuple[float, float]
) -> Model:
    """Fit the spline through `velocity(x, depth)`, on a grid of about these steps that fills both ranges."""
    from scipy.linalg import solve_banded

    along, down = (
        np.linspace(first, last, max(2, round((last - first) / step) + 1))
        for (first, last), step in zip((x, depth), steps, strict=True)
    )
    nodes = np.array(np.broadcast_to(velocity(along[:, None], down), (along.size, down.size)), float)
    for _ in ("along", "down"):
        # Natural ends: no curvature on an edge, so that a constant gradient is kept exactly.
        bands = np.tile([[1 / 6], [4 / 6], [1 / 6]], len(nodes))
        upper, diagonal, lower = bands
        diagonal[[0, -1]] = 1
        upper[1] = lower[-2] = 0
        inner = solve_banded((1, 1), bands, nodes)
        nodes = np.pad(inner, ((1, 1), (0, 0)), "reflect", reflect_type="odd").T
    grid = (along[0], down[0], along[1] - along[0], down[1] - down[0])
    return Model(np.ascontiguousarray(nodes), *map(float, grid))


def from_section(section: xr.Dataset) -> Model:
    """Make the model that rays are traced through, from `velocity.nc`.

    The tomography's models are smooth already, and say how finely to sample them. Any other has its
    slowness smoothed over half a wavelength, because rays need a smooth medium.
    """
    from scipy.ndimage import gaussian_filter

    velocity = section["velocity"].transpose("cmp", "depth").to_numpy().astype(float)
    x = section["x"].to_numpy()
    depth = section["depth"].to_numpy()
    cell = np.array([x[1] - x[0], depth[1] - depth[0]])
    if "node_spacing" in section.attrs:
        steps = np.maximum(np.asarray(section.attrs["node_spacing"]) / 2, cell)
    else:
        steps = np.maximum(np.percentile(velocity, SLOW_PERCENTILE) / section.attrs["frequency"] / 2, cell)
        pads = [(int(n), int(n)) for n in np.ceil(GAUSSIAN_REACH * steps / cell)]
        slowness = np.pad(1 / velocity, pads, "reflect", reflect_type="odd")
        slowness = gaussian_filter(slowness, steps / cell)[tuple(slice(a, -b) for a, b in pads)]
        velocity = np.clip(1 / slowness, velocity.min(), velocity.max())
    fine = from_function(lambda *_: velocity, (x[0], x[-1]), (depth[0], depth[-1]), tuple(cell))
    return from_function(fine.at, (x[0], x[-1]), (depth[0], depth[-1]), tuple(steps))


@formula
def basis(u: Numeric) -> tuple[Numeric, Numeric, Numeric, Numeric]:
    """Evaluate the four cubic B-splines at the fraction `u` of a cell."""
    w = 1 - u
    return w * w * w / 6, 2 / 3 - u * u * (1 - u / 2), 2 / 3 - w * w * (1 - w / 2), u * u * u / 6


@formula
def locate(position: float, first: float, step: float, count: int) -> tuple[int, float, float]:
    """Return the cell, the fraction of it, and that fraction's rate of change: zero beyond an edge."""
    cells = (position - first) / step
    if not cells >= 0:
        return 0, 0.0, 0.0
    if cells > count - EXTRA_NODES:
        return count - SUPPORT, 1.0, 0.0
    index = min(int(cells), count - SUPPORT)
    return index, cells - index, 1 / step


@formula
def spline_piece(a: float, b: float, c: float, d: float, u: float) -> Cubic:
    slope = (c - a) / 2
    bend = a - 2 * b + c
    twist = d - a + 3 * (b - c)
    value = b + bend / 6 + u * (slope + u * (bend / 2 + u * twist / 6))
    return Cubic(value, slope + u * (bend + u * twist / 2), bend + u * twist)


@formula
def derivatives(model: Model, x: float, z: float) -> Medium:
    """Evaluate the spline down each of four columns, and then across them."""
    n = model.nodes
    i, u, by_x = locate(x, model.left, model.step_x, n.shape[0])
    k, w, by_z = locate(z, model.top, model.step_z, n.shape[1])
    # Unsigned indices spare the test for negative ones.
    row, col, one = np.uint64(i), np.uint64(k), np.uint64(1)
    r1, r2, r3 = row + one, row + one + one, row + one + one + one
    c1, c2, c3 = col + one, col + one + one, col + one + one + one
    a = spline_piece(n[row, col], n[row, c1], n[row, c2], n[row, c3], w)
    b = spline_piece(n[r1, col], n[r1, c1], n[r1, c2], n[r1, c3], w)
    c = spline_piece(n[r2, col], n[r2, c1], n[r2, c2], n[r2, c3], w)
    d = spline_piece(n[r3, col], n[r3, c1], n[r3, c2], n[r3, c3], w)
    v, v_x, v_xx = spline_piece(a.value, b.value, c.value, d.value, u)
    v_z, v_xz, _ = spline_piece(a.first, b.first, c.first, d.first, u)
    v_zz = spline_piece(a.second, b.second, c.second, d.second, u).value
    return Medium(v, v_x * by_x, v_z * by_z, v_xx * by_x * by_x, v_xz * by_x * by_z, v_zz * by_z * by_z)
