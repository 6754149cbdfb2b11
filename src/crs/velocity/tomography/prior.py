"""What a velocity model is expected to look like, in place of the roughness penalty of eq. 5.10.

The model is a reference, plus a trend that is linear in x, depth and the ground's level, plus a departure.
Like a sonic log, the departure wanders at random with depth. Along the reflectors it is smooth. The
penalty on second derivatives alone would let a thick layer swing as much as a thin one needs to.

With u the departure in mean velocities, z the depth and s the distance along the reflectors, both in
model heights, the penalty is the integral over the model of

    [R(u) / length + 2 length R(du/ds) + length^3 R(d2u/ds2)] / (4 departure^2),
    where R(f) = (f / thickness)^2 + (df/dz)^2.

That makes u a Matérn process, of order 3/2 along the reflectors and 1/2 in depth. Rock changes more in a
few steps than by wandering, so (df/dz)^2 counts for less where the model so far is steep, and for more
elsewhere.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from crs.compute.fitting import differences
from crs.core.rays.ground import Ground
from crs.core.rays.model import Model
from crs.core.rays.reflections import Elements
from crs.core.rays.volume import VolumeGround


class Scales(NamedTuple):
    """How much is expected of what is not known. `crs.velocity.tomography.regularisation` chooses these."""

    departure: float  # how far it wanders over the model's height, in mean velocities
    length: float  # over which the departure persists along a reflector, in model heights
    surface: float  # the relative error of the near-surface velocity
    thickness: float  # over which the departure persists in depth, in model heights
    layering: float = 1.0  # a factor on the penalty of what does not change along the reflectors


class Trend(NamedTuple):
    """The four shapes that a trend is the sum of. Lengths are in thicknesses of the model."""

    constant: Any
    burial: Any  # the depth under the regional ground
    along: Any  # x
    ground: Any  # the depth of the regional ground


# The expected factor on each shape and its standard deviation, in mean velocities. Compaction raises velocity
# by about a half over the depth that a line images, and seldom by nothing or by over its mean. That decides
# where the moveout does not. The shape along the line may be many thicknesses long, so its factor is small.
USUAL_TREND = Trend(constant=0.75, burial=0.5, along=0.0, ground=0.0)
TREND_ERRORS = Trend(constant=2.0, burial=0.4, along=0.1, ground=1.0)
IN_STEPS = 2 / 3  # the share of the wandering in depth that goes to where the model is steep already
EVEN = 0.005  # of the mean velocity: smaller steps from node to node are all alike
AIR_ROWS = 3  # the trend goes on for this many rows over the ground: as far as a cubic spline reaches
STEEPEST = 1.0  # the tangent of the dip that the smoothing follows, at most: 45 degrees
DIP_NEIGHBOURS = 8  # the elements whose dips are averaged at a node
DIP_SOFTENING = 0.5  # the squared distance, in cells, from a node to the corner of its cell


class Prior:
    """The penalty on the models of one grid. Nodes are numbered down each column, so its matrix is banded."""

    reference: np.ndarray  # flattened, m/s
    trend: np.ndarray  # (node, shape), in m/s: one standard deviation of each shape
    cell: float  # the width or the area of a column of nodes, with the model's height as the unit
    terms: list[sparse.csr_array]  # the matrices of the six integrals, in the order of the formula

    def lateral_factors(self, length: float) -> np.ndarray:
        """On the integrals of the departure, of its slope and of its curvature."""
        raise NotImplementedError

    def matrix(self, scales: Scales) -> np.ndarray:
        """Return the penalty on the departure, as LAPACK's lower bands."""
        return lower_bands(self._weighted_sum(self.terms, scales))

    def penalty(self, nodes: np.ndarray, scales: Scales) -> float:
        """Return a model's penalty, when it is split into the trend and departure that make that least."""
        matrix = self._weighted_sum(self.terms, scales)
        change = nodes.ravel() - self.reference
        pull = matrix @ self.trend
        factors = np.linalg.solve(self.trend.T @ pull + np.eye(self.trend.shape[1]), pull.T @ change)
        departure = change - self.trend @ factors
        return float(departure @ (matrix @ departure) + factors @ factors)

    def _weighted_sum(self, terms: list, scales: Scales) -> Any:
        lateral = self.lateral_factors(scales.length) * [scales.layering, 1, 1]
        weights = np.outer(lateral, [scales.thickness**-2, 1]).ravel()
        return sum(weight * term for weight, term in zip(weights / scales.departure**2, terms, strict=True))


class LinePrior(Prior):
    """`reference` has the shape of `start.nodes`. The smoothing follows the dips of the `elements`."""

    def __init__(
        self,
        start: Model,
        reference: np.ndarray,
        ground: Ground,
        elements: Elements,
        robust_weight: np.ndarray,
    ) -> None:
        shapes = start.nodes.mean() * _trend_shapes(start, ground)
        # A user's start model has its own trend.
        self.reference = reference.ravel() if reference.any() else shapes @ USUAL_TREND
        self.trend = np.array(TREND_ERRORS) * shapes
        self.cell = start.step_x / start.height
        slopes = _reflector_slopes(start, elements, robust_weight)
        self.terms = _penalty_terms(start, slopes, step_stiffness(start.nodes, reference))
        # A second derivative along a dipping reflector couples nodes two columns and five rows apart.
        band_count = min(2 * start.nodes.shape[1] + 6, start.nodes.size)
        self.bands = [lower_bands(term, band_count) for term in self.terms]

    def lateral_factors(self, length: float) -> np.ndarray:
        return np.array([1 / length, 2 * length, length**3]) / 4

    def matrix(self, scales: Scales) -> np.ndarray:
        """A line's bands are few enough to keep, which is quicker."""
        return self._weighted_sum(self.bands, scales)


def regional_depth(ground: Ground | VolumeGround, thickness: float) -> np.ndarray:
    """Return the datum's depth, without the hills that are narrower than the model is thick."""
    from scipy.ndimage import gaussian_filter

    axes = [ground.x, ground.y] if isinstance(ground, VolumeGround) else [ground.x]
    # Taking the slope out first keeps it at the edges.
    places = np.meshgrid(*(axis - np.mean(axis) for axis in axes), indexing="ij")
    ramps = np.stack([np.ones_like(ground.datum), *places], axis=-1)
    plane = ramps @ np.linalg.lstsq(ramps.reshape(ground.datum.size, -1), ground.datum.ravel())[0]
    widths = [min(thickness / (axis[1] - axis[0]), len(axis)) if len(axis) > 1 else 0 for axis in axes]
    return -plane - gaussian_filter(ground.datum - plane, widths)


def _trend_shapes(model: Model, ground: Ground) -> np.ndarray:
    """Return the shapes of `Trend` as (node, shape).

    With these, velocity may grow with the depth under the ground, or under sea level, or anything between.
    """
    thickness = model.bottom + ground.datum.min()
    regional = regional_depth(ground, thickness)
    level = np.interp(model.node_x, ground.x, regional)[:, None]
    # High in the air the trend stops, before it gets to negative velocities.
    least_burial = -np.max(regional + ground.datum) - AIR_ROWS * model.step_z
    shapes = Trend(
        constant=thickness,
        burial=np.maximum(model.node_depth - level, least_burial),
        along=(model.node_x - model.node_x.mean())[:, None],
        ground=level - level.mean(),
    )
    return np.stack(np.broadcast_arrays(*shapes), 2).reshape(-1, len(shapes)) / thickness


def step_stiffness(nodes: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return the factor on (df/dz)^2 from each node to the next one down."""
    steps = np.diff(nodes - reference)
    squares = (steps - np.median(steps)) ** 2 + (EVEN * nodes.mean()) ** 2
    return 1 / (1 - IN_STEPS + IN_STEPS * squares / squares.mean())


def _penalty_terms(model: Model, slopes: np.ndarray, stiffness: np.ndarray) -> list[sparse.csr_array]:
    """Return the matrices of the penalty's six integrals, in the order of this module's formula."""
    count_x, count_z = model.nodes.shape
    step_x = model.step_x / model.height
    step_z = model.step_z / model.height
    down = differences(count_z) / step_z
    cell = step_x * step_z / model.nodes.mean() ** 2

    sinking = slopes * model.step_x / model.step_z  # in rows for each column
    derivative = sparse.eye_array(model.nodes.size, format="csr")
    terms = []
    for order in range(3):
        by_depth = sparse.kron(sparse.eye_array(count_x - order), down) @ derivative
        weighted = sparse.diags_array(stiffness.ravel()) @ by_depth
        terms += [cell * (derivative.T @ derivative), cell * (by_depth.T @ weighted)]
        # The next derivative lies between the columns of this one.
        sinking = (sinking[1:] + sinking[:-1]) / 2
        stiffness = (stiffness[1:] + stiffness[:-1]) / 2
        derivative = (_difference_along_reflectors(sinking) @ derivative / step_x).tocsr()
    return terms


def _reflector_slopes(model: Model, elements: Elements, robust_weight: np.ndarray) -> np.ndarray:
    """Return the reflectors' depth gradient at the nodes, from the elements nearest to each."""
    from scipy.spatial import KDTree

    known = robust_weight > 0
    if not known.any():
        return np.zeros(model.nodes.shape)
    cell = np.array([model.step_x, model.step_z])
    nodes = np.stack(np.meshgrid(model.node_x, model.node_depth, indexing="ij"), 2)
    tree = KDTree(np.column_stack([elements.x, elements.depth])[known] / cell)
    ranks = list(range(1, min(DIP_NEIGHBOURS, known.sum()) + 1))
    distance, nearest = tree.query(nodes / cell, ranks)
    weight = robust_weight[known][nearest] / (DIP_SOFTENING + distance**2) ** 2
    slopes = np.clip(np.tan(elements.dip[known]), -STEEPEST, STEEPEST)
    return np.average(slopes[nearest], 2, weight)


def _difference_along_reflectors(sinking: np.ndarray) -> sparse.csr_array:
    """Return the difference from each column to the next, along reflectors that sink by so many rows."""
    count_x, count_z = sinking.shape
    down = sparse.csr_array(np.gradient(np.eye(count_z), axis=0))
    across = differences(count_x + 1)
    from_dip = sparse.diags_array(sinking.ravel()) @ sparse.kron(abs(across) / 2, down)
    return sparse.kron(across, sparse.eye_array(count_z)) + from_dip


def lower_bands(matrix: sparse.csr_array, count: int = 0) -> np.ndarray:
    """A symmetric matrix as LAPACK stores it, with at least `count` bands."""
    lower = sparse.tril(matrix.tocsr(), format="coo")
    lower.eliminate_zeros()
    bands = np.zeros((max(count, np.max(lower.row - lower.col) + 1), matrix.shape[0]), order="F")
    bands[lower.row - lower.col, lower.col] = lower.data
    return bands
