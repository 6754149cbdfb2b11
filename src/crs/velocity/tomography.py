"""NIP-wave tomography: from picks to a smooth model (Heilmann, 2007, section 5.2).

The search fits one curvature to a long spread, which is not the curvature at zero offset. So each
pick's operator is compared with the modelled times over that same spread.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crs.config.base import FASTEST, SLOWEST
from crs.config.velocity import VelocityConfig
from crs.core.limits import MAX_MODEL_ENTRIES
from crs.core.messages import CrsError, derived, warn
from crs.core.operators import Operator
from crs.core.rays.ground import Ground
from crs.core.rays.model import EXTRA_NODES, Function, Model, from_function
from crs.core.rays.reflections import Pairs, normal_rays
from crs.velocity.inversion import Knowledge, coverage, invert
from crs.velocity.misfit import PAIRS, Moveouts, fit
from crs.velocity.prior import Scales, regional_depth
from crs.velocity.regularisation import FIRST_GUESS
from crs.velocity.shallow import NO_REFRACTIONS
from crs.velocity.start import Gradient, best_gradient, velocity_limits

FEWEST_PICKS = 6  # the trend alone has four unknowns, and a scatter needs some picks to spare
COARSENESS = (4, 2, 1)  # of each grid in turn, so that the long wavelengths of the model are found first
DEPTH_MARGIN = 1.2  # the model is this much thicker than the latest pick is deep in the start model
# The default grid's rows under the ground, and with the relief, at most: a solution costs their cube.
ROW_HEIGHT = 0.5  # wavelengths, which is about what separates two picks
COLUMN_WIDTH = 2.0  # rows, or this share of the spread if that is more: moveout averages over the spread
IN_SPREAD = 0.08
MOST_ROWS = 50
MOST_ROWS_WITH_RELIEF = 90
# Of the default grid's equations, whose solution then takes about 1.2 GB. A line of over 40 spreads has more,
# and its grid is made coarser in steps.
MOST_ENTRIES = 40_000_000
COARSER = 1.05
TRUSTED = 0.5  # the weight under Cauchy's loss of a pick on the threshold of being an outlier
LEAST_TRUSTED_SHARE = 0.6  # below this the outliers near one half, where a median no longer resists them
# Gauss-Legendre quadrature over a pick's spread.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(PAIRS)


@dataclass(frozen=True)
class Estimate:
    """A model, and what an update of it needs to know."""

    model: Model
    reference: np.ndarray  # the nodes that the model departs from: a user's start model, or zero
    coverage: np.ndarray  # rays through each node's cell
    scales: Scales
    ground: Ground
    picks: pd.DataFrame
    refracted: pd.DataFrame  # these two as in `Knowledge`
    limits: tuple[float, float]
    deviations: np.ndarray  # (member, x, depth): changes to the nodes that the data allow as well
    focus_before: float = 0.0  # the semblance of the gathers of the model that this one is an update of
    settled: bool = False  # whether it only repeats the model before, as the updates have stopped

    @property
    def known(self) -> Knowledge:
        return Knowledge(self.ground, self.refracted, self.limits)


def tomography(
    picks: pd.DataFrame,
    ground: Ground,
    config: VelocityConfig,
    start: Function | None = None,
    shallow: pd.DataFrame = NO_REFRACTIONS,
) -> Estimate:
    """Invert picks for a smooth velocity model, on ever finer grids (Heilmann, 2007, section 5.2.2).

    Args:
        picks: A row for each pick on the floating datum, with the columns of `crs.velocity.picks.COLUMNS`.
        ground: The floating datum and the near-surface velocity.
        config: Gives `node_spacing`, `smoothing` and `range`.
        start: A start model's velocity in m/s at (x, depth), whose detail is kept where the picks allow. By
            default the start is the constant gradient that fits the picks best.
        shallow: The velocities of the first breaks, from `shallow.refracted_velocities`.

    Returns:
        The model on the finest grid, in m/s against metres below elevation zero, with what an update needs.
        With too few picks it is a guess, which comes with a warning and has no picks and no coverage.
    """
    if len(picks) < FEWEST_PICKS:
        return _guess(
            picks, ground, start, f"picks.csv has only {len(picks)} of the {FEWEST_PICKS} picks needed"
        )
    data = moveouts(picks, ground)
    trend = best_gradient(picks, ground.v0)
    # A depth under the ground that no pick reaches, and the wavelength half way there.
    thickness = DEPTH_MARGIN * trend.depth_at(picks["time"].max())
    wavelength = (trend.top + trend.gradient * thickness / 2) / ground.frequency
    x_range = (ground.x[0], ground.x[-1])
    depth_range = (-ground.summit, thickness - ground.datum.min())
    size = np.ptp([x_range, depth_range], axis=1)
    spread = picks["far_offset"].max()
    spacing = np.array(config.node_spacing or _node_spacing(wavelength, thickness, size, spread))
    _check_size(spacing, size, spread)
    known = Knowledge(ground, shallow, config.range or velocity_limits(picks, ground.v0))
    velocity = start or _under(trend, ground, thickness)
    scales = FIRST_GUESS
    for coarseness in COARSENESS:
        steps = tuple(coarseness * spacing)
        model = from_function(velocity, x_range, depth_range, steps)
        reference = (
            np.zeros_like(model.nodes)
            if start is None
            else from_function(start, x_range, depth_range, steps).nodes
        )
        model = model._replace(nodes=model.nodes.clip(*known.limits))
        result, scales, deviations = invert(model, reference, known, data, scales, config.smoothing)
        velocity = result.model.at
    if reason := unexplained(result.trust):
        return _guess(picks, ground, start, reason)
    return Estimate(
        result.model,
        reference,
        coverage(result, ground).nodes,
        scales,
        ground,
        picks,
        shallow,
        known.limits,
        deviations,
    )


def moveouts(picks: pd.DataFrame, ground: Ground) -> Moveouts:
    """Turn the picks into data: the times of their CRS operators (eq. 3.11) between points on the datum."""
    x, t0, angle, k_n, k_nip, v0, error, near, far = (
        picks[name].to_numpy(float)[:, None]
        for name in ("x", "time", "angle", "k_n", "k_nip", "v0", "k_nip_error", "near_offset", "far_offset")
    )
    picked = Operator.from_attributes(t0, angle, k_n, k_nip, v0)
    one_error_off = Operator.from_attributes(t0, angle, k_n, k_nip + error, v0)

    def between(operator: Operator, source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        source_elevation = ground.elevation(source)
        receiver_elevation = ground.elevation(receiver)
        mx = (source + receiver) / 2 - x
        me = (source_elevation + receiver_elevation) / 2 - ground.elevation(x)
        hx = (receiver - source) / 2
        he = (receiver_elevation - source_elevation) / 2
        time = operator.times(*(2 * distance / v0 for distance in (mx, me, hx, he)))
        # An operator with no real time counts as zero, a large residual. NaN is kept for rays that failed.
        return np.where(np.isnan(mx), np.nan, np.nan_to_num(time))

    def times(pairs: Pairs) -> np.ndarray:
        return between(picked, pairs.source, pairs.receiver)

    # The weights make the moveout of one error in k_nip a residual of one. The floor is for no moveout.
    offset = near + (far - near) * (_POINTS + 1) / 2
    ends = x - offset / 2, x + offset / 2
    time_error = between(one_error_off, *ends) - between(picked, *ends)
    time_error -= np.average(time_error, 1, _WEIGHTS)[:, None]
    weight = _WEIGHTS / np.maximum(np.sum(_WEIGHTS * time_error**2, axis=1, keepdims=True), 1e-30)
    return Moveouts(normal_rays(picks, ground), offset, weight, times, terms=np.ones(len(picks), int))


def reflection_points(estimate: Estimate) -> pd.DataFrame:
    """Return the picks in depth, with how well the model explains them.

    `dip` is in degrees, positive where the reflector deepens with x. `residual` is the picked minus
    the modelled k_nip, in per cent; `weight` runs from 1 down to 0 for an outlier.
    """
    picks = estimate.picks
    if picks.empty:
        return picks.reindex(
            columns=["x", "time", "horizon", "point_x", "point_depth", "dip", "residual", "weight"]
        )
    result = fit(estimate.model, estimate.ground, moveouts(picks, estimate.ground))
    return picks[["x", "time", "horizon"]].assign(
        point_x=result.elements.x,
        point_depth=result.elements.depth,
        dip=np.degrees(result.elements.dip),
        residual=100 * result.residual[:, 0] * picks["k_nip_error"] / picks["k_nip"],
        weight=result.trust,
    )


def _under(trend: Gradient, ground: Ground, thickness: float) -> Function:
    regional = regional_depth(ground, thickness)
    return lambda x, depth: trend.at(depth - np.interp(x, ground.x, regional))


def unexplained(trust: np.ndarray) -> str:
    """Why a model that leaves its picks with this trust is of no use, if so. A poor one earns a warning."""
    trusted = int(np.sum(trust > TRUSTED))
    if trusted < FEWEST_PICKS:
        return f"a smooth model explains only {trusted} of the picks"
    if trusted < LEAST_TRUSTED_SHARE * len(trust):
        warn(f"The velocity model explains only {trusted} of {len(trust)} picks, so depths are unsure.")
    return ""


def _guess(picks: pd.DataFrame, ground: Ground, start: Function | None, reason: str) -> Estimate:
    """The start model, or else a usual trend."""
    trend = Gradient.guessed(ground.v0, ground.duration, reason)
    thickness = trend.depth_at(ground.duration)
    depth_range = (-ground.summit, thickness - ground.datum.min())
    step = np.ptp(depth_range) / MOST_ROWS
    velocity = start or _under(trend, ground, thickness)
    model = from_function(velocity, (ground.x[0], ground.x[-1]), depth_range, (2 * step, step))
    nothing = np.zeros_like(model.nodes)
    return Estimate(
        model,
        nothing,
        nothing,
        FIRST_GUESS,
        ground,
        picks.iloc[:0].astype(float),
        NO_REFRACTIONS,
        (SLOWEST, FASTEST),
        nothing[None][:0],
    )


def _node_spacing(
    wavelength: float, thickness: float, size: np.ndarray, spread: float
) -> tuple[float, float]:
    """Choose the finest grid. `size` is the model's length and height, and `spread` the longest offset."""
    down = max(ROW_HEIGHT * wavelength, thickness / MOST_ROWS, size[1] / MOST_ROWS_WITH_RELIEF)
    spacing = np.array([max(COLUMN_WIDTH * down, IN_SPREAD * spread), down])
    while _entries(spacing, size, spread) > MOST_ENTRIES:
        spacing *= COARSER
    along, down = (float(f"{step:.2g}") for step in spacing)
    derived("velocity.node_spacing", [along, down])
    return along, down


def _entries(spacing: np.ndarray, size: np.ndarray, spread: float) -> float:
    """Count the entries of a grid's banded equations."""
    columns, rows = size / spacing + EXTRA_NODES
    # `frechet` gives a pair of rays six more columns than lie between its ends.
    coupled_columns = min(spread / spacing[0] + 6, columns)
    return columns * rows * rows * coupled_columns


def _check_size(spacing: np.ndarray, size: np.ndarray, spread: float) -> None:
    if _entries(spacing, size, spread) > MAX_MODEL_ENTRIES:
        columns, rows = size / spacing + EXTRA_NODES
        raise CrsError(
            f"velocity.node_spacing gives a grid of {columns:.0f} by {rows:.0f} nodes, whose equations would "
            f"have over {MAX_MODEL_ENTRIES:,} entries. Give larger steps, in metres."
        )
