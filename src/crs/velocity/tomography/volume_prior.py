"""What is expected of a volume's velocities: `crs.velocity.tomography.prior` with a second axis.

The departure is smooth along level planes. Its Matérn process there is of order 1, for which the slope and
the curvature of the line's formula become the gradient and the Laplacian.
"""

import numpy as np
from scipy import sparse

from crs.compute.fitting import along_axis, differences
from crs.compute.interpolation import on_map
from crs.core.rays.volume import DEPTH, VolumeGround, VolumeModel, X, Y
from crs.velocity.tomography.paths import PathTimes
from crs.velocity.tomography.prior import (
    AIR_ROWS,
    TREND_ERRORS,
    USUAL_TREND,
    Prior,
    Trend,
    regional_depth,
    step_stiffness,
)


class VolumePrior(Prior):
    """`reference` has the shape of `start.nodes`."""

    def __init__(self, start: VolumeModel, reference: np.ndarray, ground: VolumeGround) -> None:
        shapes = start.nodes.mean() * _trend_shapes(start, ground)
        # A user's start model has its own trend. The last shape is a second one along the ground.
        self.reference = reference.ravel() if reference.any() else shapes @ [*USUAL_TREND, USUAL_TREND.along]
        self.trend = np.array([*TREND_ERRORS, TREND_ERRORS.along]) * shapes
        self.cell = start.steps[X] * start.steps[Y] / start.height**2
        self.terms = _penalty_terms(start, step_stiffness(start.nodes, reference))

    def lateral_factors(self, length: float) -> np.ndarray:
        return np.array([length**-2, 2, length**2]) / (4 * np.pi)


def _trend_shapes(model: VolumeModel, ground: VolumeGround) -> np.ndarray:
    """(node, shape): those of `Trend`, and then the one along y."""
    x, y, depth = np.ix_(*map(model.node_axis, range(3)))
    thickness = model.corner[DEPTH] + model.height + ground.datum.min()
    regional = regional_depth(ground, thickness)
    level = on_map(regional, ground.x, ground.y, x, y)
    least_burial = -np.max(regional + ground.datum) - AIR_ROWS * model.steps[DEPTH]
    shapes = Trend(
        constant=thickness,
        burial=np.maximum(depth - level, least_burial),
        along=x - x.mean(),
        ground=level - level.mean(),
    )
    return np.stack(np.broadcast_arrays(*shapes, y - y.mean()), -1).reshape(model.nodes.size, -1) / thickness


def _penalty_terms(model: VolumeModel, stiffness: np.ndarray) -> list[sparse.csr_array]:
    shape = model.nodes.shape
    steps = np.array(model.steps) / model.height
    cell = steps.prod() / model.nodes.mean() ** 2
    down = along_axis(differences(shape[DEPTH]) / steps[DEPTH], DEPTH, shape)
    down = sparse.diags_array(np.sqrt(stiffness.ravel())) @ down

    # Three matrices on a level plane: of the departure, of its gradient, and of its second derivatives.
    plane = shape[:DEPTH]
    by_x, by_y = (along_axis(differences(plane[axis]) / steps[axis], axis, plane) for axis in (X, Y))
    by_xx = along_axis(differences(plane[X] - 1) / steps[X], X, (plane[X] - 1, plane[Y])) @ by_x
    by_xy = along_axis(differences(plane[Y]) / steps[Y], Y, (plane[X] - 1, plane[Y])) @ by_x
    by_yy = along_axis(differences(plane[Y] - 1) / steps[Y], Y, (plane[X], plane[Y] - 1)) @ by_y
    on_plane = [
        sparse.eye_array(by_x.shape[1]),
        by_x.T @ by_x + by_y.T @ by_y,
        by_xx.T @ by_xx + 2 * by_xy.T @ by_xy + by_yy.T @ by_yy,
    ]
    terms = []
    for matrix in on_plane:
        between_rows = sparse.kron(matrix, sparse.eye_array(shape[DEPTH] - 1))
        terms += [
            cell * sparse.kron(matrix, sparse.eye_array(shape[DEPTH])),
            cell * (down.T @ between_rows @ down),
        ]
    return [sparse.csr_array(term) for term in terms]


def velocities_on_datum(model: VolumeModel, ground: VolumeGround) -> PathTimes:
    """The near surface's data of a volume: the velocities on its datum, about one to a cell."""
    count_x, count_y, _ = model.nodes.shape
    axes = np.linspace(ground.x[0], ground.x[-1], count_x), np.linspace(ground.y[0], ground.y[-1], count_y)
    x, y = (each.ravel() for each in np.meshgrid(*axes))
    # They share much of their error, so their worth grows slowly with the area.
    worth = np.sqrt(max(1.0, np.ptp(x) * np.ptp(y) / model.height**2))
    return PathTimes.of_velocities(np.array([x, y, -ground.elevation(x, y)]), ground.velocity(x, y), worth)
