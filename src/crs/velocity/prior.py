"""What a velocity model is expected to look like, in place of the roughness penalty of eq. 5.10.

The model is a reference, plus a trend that is linear in x, depth and the ground's level,
 plus a departure. Like a sonic
log, the departure wanders at random with depth. Along the reflectors it is smooth. The penalty on
second derivatives alone would let a thick layer swing as much as a thin one needs to.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from crs.core.rays.ground import Ground
from crs.core.rays.model import Model
from crs.core.rays.reflections import Elements

# Of the factors on the trend's `_shapes`, in mean velocities.
TREND_ERRORS = np.array([2.0, 2.0, 0.1, 1.0])
STEEPEST = 1.0  # the tangent of the dip that the smoothing follows, at most


class Scales(NamedTuple):
    """How much is expected of what is not known. The data choose these."""

    departure: float  # how far it wanders over the model's height, in mean velocities
    length: float  # over which the departure persists along a reflector, in model heights
    surface: float  # the relative error of the near-surface velocity
    thickness: float  # over which the departure persists in depth, in model heights


class Prior:
    """Nodes are numbered down each column, so that the penalty's matrix is banded."""

    def __init__(
        self, start: Model, reference: np.ndarray, ground: Ground, elements: Elements, trust: np.ndarray
    ) -> None:
        count_x, count_z = start.nodes.shape
        height, mean = (count_z - 3) * start.step_z, start.nodes.mean()
        step_x, step_z = start.step_x / height, start.step_z / height
        self.reference = reference.ravel()
        self.trend = mean * TREND_ERRORS * _shapes(start, ground)

        down = _difference(count_z) / step_z
        verticals = [part * step_x * step_z / mean**2 for part in (sparse.eye_array(count_z), down.T @ down)]
        shift = _slopes(start, elements, trust) * start.step_x / start.step_z
        along, self.terms = sparse.eye_array(start.nodes.size, format="csr"), []
        for order in range(3):
            columns = sparse.eye_array(count_x - order)
            self.terms += [along.T @ sparse.kron(columns, vertical) @ along for vertical in verticals]
            shift = (shift[1:] + shift[:-1]) / 2
            along = (_along(shift) @ along / step_x).tocsr()
        self.bands = [_bands(term, min(2 * count_z + 6, start.nodes.size)) for term in self.terms]

    def matrix(self, scales: Scales) -> np.ndarray:
        """The penalty on the departure, as LAPACK's lower bands."""
        return sum(w * bands for w, bands in zip(_weights(scales), self.bands, strict=True))  # type: ignore

    def penalty(self, nodes: np.ndarray, scales: Scales) -> float:
        """With the trend that makes it least."""
        matrix = sum(w * term for w, term in zip(_weights(scales), self.terms, strict=True))
        change, pull = nodes.ravel() - self.reference, matrix @ self.trend
        trend = np.linalg.solve(self.trend.T @ pull + np.eye(len(TREND_ERRORS)), pull.T @ change)
        departure = change - self.trend @ trend
        return float(departure @ (matrix @ departure) + trend @ trend)


def regional_depth(ground: Ground, thickness: float) -> np.ndarray:
    """The datum's depth, without the hills that are narrower than the model is thick."""
    from scipy.ndimage import gaussian_filter1d

    width = min(thickness / (ground.x[1] - ground.x[0]), ground.x.size)
    # Taking the slope out first keeps it at the line's ends.
    slope = np.polyval(np.polyfit(ground.x - ground.x[0], ground.datum, 1), ground.x - ground.x[0])
    return -slope - gaussian_filter1d(ground.datum - slope, width)


def _shapes(model: Model, ground: Ground) -> np.ndarray:
    """(node, shape): a constant; and in thicknesses, the depth under the regional ground, x, and that ground.

    So velocity may grow with the depth under the ground, or under sea level, or anything between.
    """
    thickness = model.node_depth[-2] + ground.datum.min()
    regional = regional_depth(ground, thickness)
    level = np.interp(model.node_x, ground.x, regional)[:, None]
    # High in the air the trend stops, before it gets to negative velocities.
    below = np.maximum(model.node_depth - level, -np.max(regional + ground.datum) - 3 * model.step_z)
    along = (model.node_x - model.node_x.mean())[:, None]
    shapes = np.broadcast_arrays(thickness, below, along, level - level.mean())
    return np.stack(shapes, 2).reshape(-1, 4) / thickness


def _weights(scales: Scales) -> np.ndarray:
    """A Matern process: the departure and its depth derivative, with two derivatives along reflectors."""
    along = [1 / scales.length, 2 * scales.length, scales.length**3]
    return np.outer(along, [scales.thickness**-2, 1]).ravel() / (4 * scales.departure**2)


def _slopes(model: Model, elements: Elements, trust: np.ndarray) -> np.ndarray:
    """The reflectors' depth gradient at the nodes, from the elements nearest to each."""
    from scipy.spatial import KDTree

    cell, known = np.array([model.step_x, model.step_z]), trust > 0
    if not known.any():
        return np.zeros(model.nodes.shape)
    nodes = np.stack(np.meshgrid(model.node_x, model.node_depth, indexing="ij"), 2)
    tree = KDTree(np.column_stack(elements[:2])[known] / cell)
    distance, nearest = tree.query(nodes / cell, list(range(1, min(8, known.sum()) + 1)))
    weight = trust[known][nearest] / (0.5 + distance**2) ** 2
    return np.average(np.clip(np.tan(elements.dip[known]), -STEEPEST, STEEPEST)[nearest], 2, weight)


def _along(shift: np.ndarray) -> sparse.csr_array:
    """The difference from each column to the next, along reflectors that sink by `shift` rows."""
    count_x, count_z = shift.shape
    gradient = sparse.csr_array(np.gradient(np.eye(count_z), axis=0))
    across = _difference(count_x + 1)
    sinking = sparse.diags_array(shift.ravel()) @ sparse.kron(abs(across) / 2, gradient)
    return sparse.kron(across, sparse.eye_array(count_z)) + sinking


def _difference(count: int) -> sparse.dia_array:
    return sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count - 1, count))


def _bands(matrix: sparse.csr_array, count: int) -> np.ndarray:
    lower, bands = sparse.tril(matrix.tocsr(), format="coo"), np.zeros((count, matrix.shape[0]), order="F")
    lower.eliminate_zeros()
    bands[lower.row - lower.col, lower.col] = lower.data
    return bands
