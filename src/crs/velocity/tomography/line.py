"""NIP-wave tomography of a line (Heilmann, 2007, section 5.2).

The search fits one curvature to a long spread, which is not the curvature at zero offset. So each
pick's operator is compared with the modelled times over that same spread.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from crs.config.base import FASTEST, SLOWEST
from crs.config.velocity import VelocityConfig
from crs.core.operators import Operator
from crs.core.rays.ground import Ground
from crs.core.rays.model import EXTRA_NODES, Function, Model, from_function
from crs.core.rays.reflections import Pairs, normal_rays
from crs.velocity.tomography.driver import (
    GuessedModel,
    check_entries,
    invert_picks,
    rounded_spacing,
)
from crs.velocity.tomography.inversion import CHOOSING_STEPS, LineProblem, coverage
from crs.velocity.tomography.misfit import ACROSS_SPREAD, PAIRS, Moveouts, fit
from crs.velocity.tomography.prior import Scales, regional_depth
from crs.velocity.tomography.regularisation import FIRST_GUESS
from crs.velocity.tomography.shallow import NO_REFRACTIONS
from crs.velocity.tomography.start import Gradient
from crs.velocity.wells import NO_WELLS, well_times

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
    refracted: pd.DataFrame  # as from `shallow.first_breaks_of`
    wells: pd.DataFrame  # with the `wells.LEVEL_COLUMNS`
    limits: tuple[float, float]  # the lowest and the highest velocity allowed, m/s
    deviations: np.ndarray  # (member, x, depth): changes to the nodes that the data allow as well
    focus_before: float = 0.0  # the semblance of the gathers of the model that this one is an update of
    settled: bool = False  # whether it only repeats the model before, as the updates have stopped


def tomography(
    picks: pd.DataFrame,
    ground: Ground,
    config: VelocityConfig,
    start: Function | None = None,
    shallow: pd.DataFrame = NO_REFRACTIONS,
    wells: pd.DataFrame = NO_WELLS,
) -> Estimate:
    """Invert picks for a smooth velocity model, on ever finer grids (Heilmann, 2007, section 5.2.2).

    Args:
        picks: A row for each pick on the floating datum, with the columns of `picks.csv`.
        ground: The floating datum and the near-surface velocity.
        config: Gives `node_spacing`, `smoothing` and `range`.
        start: A start model's velocity in m/s at (x, depth), whose detail is kept where the picks allow. By
            default the start is the constant gradient that fits the picks best.
        shallow: First breaks, from `shallow.first_breaks_of`.
        wells: The levels of check shots and formation tops, from `crs.velocity.wells`.

    Returns:
        The model on the finest grid, in m/s against metres below elevation zero, with what an update needs.
        With too few picks it is a guess, which comes with a warning and has no picks and no coverage.
    """
    space = _LineSpace(ground, shallow, wells)
    found = invert_picks(picks, space, config, start)
    if isinstance(found, GuessedModel):
        step = space.size(found.thickness)[1] / MOST_ROWS
        model = space.model(found.velocity, found.thickness, np.array([COLUMN_WIDTH * step, step]))
        nothing = np.zeros_like(model.nodes)
        no_picks = picks.iloc[:0].astype(float)
        limits = SLOWEST, FASTEST
        return Estimate(
            model, nothing, nothing, FIRST_GUESS, ground, no_picks, shallow, wells, limits, nothing[None][:0]
        )
    (result, scales, deviations), reference, limits = found
    rays = coverage(result, ground).nodes
    return Estimate(result.model, reference, rays, scales, ground, picks, shallow, wells, limits, deviations)


@dataclass(frozen=True)
class _LineSpace:
    """The `Space` of a line."""

    ground: Ground
    refracted: pd.DataFrame
    wells: pd.DataFrame
    finest_choosing_steps: ClassVar[int] = CHOOSING_STEPS

    def size(self, thickness: float) -> np.ndarray:
        """The model's length and height."""
        return np.array([np.ptp(self.ground.x), thickness - self.ground.datum.min() + self.ground.summit])

    def under_ground(self, trend: Gradient, thickness: float) -> Function:
        regional = regional_depth(self.ground, thickness)
        return lambda x, depth: trend.at(depth - np.interp(x, self.ground.x, regional))

    def node_spacing(
        self, config: VelocityConfig, thickness: float, wavelength: float, offset: float
    ) -> np.ndarray:
        size = self.size(thickness)

        def entries(spacing: np.ndarray) -> float:
            """Count the entries of the banded equations. `frechet` gives a pair of rays six more columns."""
            columns, rows = size / spacing + EXTRA_NODES
            return columns * rows * rows * min(offset / spacing[0] + 6, columns)

        if config.node_spacing:
            spacing = np.array(config.node_spacing)
            check_entries(entries(spacing))
            return spacing
        down = max(ROW_HEIGHT * wavelength, thickness / MOST_ROWS, size[1] / MOST_ROWS_WITH_RELIEF)
        spacing = np.array([max(COLUMN_WIDTH * down, IN_SPREAD * offset), down])
        while entries(spacing) > MOST_ENTRIES:
            spacing *= COARSER
        return np.array(rounded_spacing(*spacing))

    def model(self, velocity: Function, thickness: float, steps: np.ndarray) -> Model:
        ground = self.ground
        depths = -ground.summit, thickness - ground.datum.min()
        return from_function(velocity, (ground.x[0], ground.x[-1]), depths, tuple(steps))

    def problem(self, picks: pd.DataFrame, limits: tuple[float, float], reference: np.ndarray) -> LineProblem:
        data, wells = moveouts(picks, self.ground), well_times(self.wells, self.ground)
        return LineProblem(reference, self.ground, self.refracted, limits, data, wells)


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
    return points_in(estimate.model, estimate.ground, estimate.picks)


def points_in(model: Model, ground: Ground, picks: pd.DataFrame) -> pd.DataFrame:
    """Return the picks in depth, with how well the model explains them.

    `dip` is in degrees, positive where the reflector deepens with x. `residual` is the picked minus
    the modelled k_nip, in per cent, and `moveout_ms` the same as a time across the pick's spread.
    `weight` runs from 1 down to 0 for an outlier.
    """
    if picks.empty:
        return picks.reindex(
            columns=[
                "x",
                "time",
                "horizon",
                "point_x",
                "point_depth",
                "dip",
                "residual",
                "moveout_ms",
                "weight",
            ]
        )
    result = fit(model, ground, moveouts(picks, ground))
    return picks[["x", "time", "horizon"]].assign(
        point_x=result.elements.x,
        point_depth=result.elements.depth,
        dip=np.degrees(result.elements.dip),
        residual=100 * result.residual[:, 0] * picks["k_nip_error"] / picks["k_nip"],
        moveout_ms=1e3 * ACROSS_SPREAD * result.residual[:, 0] * result.stated / ground.frequency,
        weight=result.robust_weight,
    )
