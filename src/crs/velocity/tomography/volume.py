"""NIP-wave tomography of a volume: from picks to a smooth model, and to the contents of `velocity3d.nc`."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from crs.compute.interpolation import on_map
from crs.compute.parallel import thread_stream
from crs.config.velocity import VelocityConfig
from crs.core.rays.depths import DEPTH_ATTRIBUTES, depth_axis, volume_reach
from crs.core.rays.ground import STORED_AS_ATTRIBUTES
from crs.core.rays.model import EXTRA_NODES, SUPPORT
from crs.core.rays.volume import DEPTH, VolumeFunction, VolumeGround, VolumeModel
from crs.core.sections import Arrays, described
from crs.core.survey import Grid
from crs.core.volumes import Block, StreamedVolume, blocks_of, maps
from crs.search.plan import SearchPlan
from crs.velocity import section
from crs.velocity.tomography.driver import (
    GuessedModel,
    check_entries,
    invert_picks,
    rounded_spacing,
)
from crs.velocity.tomography.misfit import ACROSS_SPREAD
from crs.velocity.tomography.prior import regional_depth
from crs.velocity.tomography.start import Gradient
from crs.velocity.tomography.volume_misfit import VolumeProblem
from crs.velocity.wells import NO_WELLS, well_times

# The default grid. Its rows are a wavelength high, but no more than these. Its columns are so many rows wide,
# or this share of the spread, over which a moveout averages. On a large survey they widen until the banded
# equations have no more than so many entries, a quarter of a gigabyte.
MOST_ROWS = 20
COLUMN_WIDTH, IN_SPREAD = 3.0, 0.25
USUAL_ENTRIES = 3e7
WIDENING = 1.1
# Wavelengths between the nodes of a user's model, which rays need smooth.
GIVEN_STEPS = np.array([2.0, 2.0, 0.5])
POINT_COLUMNS = [
    "x",
    "y",
    "time",
    "point_x",
    "point_y",
    "point_depth",
    "dip",
    "residual",
    "moveout_ms",
    "weight",
]


class VolumeEstimate(NamedTuple):
    model: VolumeModel
    ground: VolumeGround
    points: pd.DataFrame  # the picks in depth, as `line.reflection_points` gives a line's
    deviations: np.ndarray  # (member, x, y, depth): changes to the nodes that the data allow as well


def ground_under(plan: SearchPlan, wavelet_delay: float) -> VolumeGround:
    _, datum, v0 = (values.reshape(plan.shape) for values in plan.at(slice(None)))
    limits = 1 / plan.period, float(plan.time[-1]), float(datum.max())
    return VolumeGround(plan.axis("x"), plan.axis("y"), datum, v0, *limits, wavelet_delay)


def tomography(
    picks: pd.DataFrame,
    ground: VolumeGround,
    config: VelocityConfig,
    start: VolumeFunction | None = None,
    wells: pd.DataFrame = NO_WELLS,
) -> VolumeEstimate:
    """Invert a volume's picks for a smooth velocity model, on ever finer grids.

    Args:
        picks: On the floating datum, as `crs.velocity.picking.picks.pick_volume` gives them.
        ground: The floating datum and the near-surface velocity.
        config: Gives `node_spacing`, `smoothing` and `range`.
        start: A start model, whose detail is kept where the picks allow. By default the start is the
            constant gradient that fits the picks best.
        wells: The levels of check shots and formation tops, from `crs.velocity.wells`.

    Returns:
        The model on the finest grid. With too few picks it is a guess, which comes with a warning.
    """
    found = invert_picks(picks, _VolumeSpace(ground, wells), config, start)
    if isinstance(found, GuessedModel):
        return given_model(found.velocity, ground)
    result = found.inverted.fit
    x, y, depth = result.elements.place.T
    residual = np.sum(result.residual, axis=1) / np.sqrt(3)  # of all azimuths together
    points = picks[["x", "y", "time"]].assign(
        point_x=x,
        point_y=y,
        point_depth=depth,
        dip=np.degrees(np.arccos(-result.elements.normal[:, DEPTH])),
        residual=100 * residual * picks["k_nip_error"] / picks["k_nip"],
        moveout_ms=1e3 * ACROSS_SPREAD * residual * result.stated / ground.frequency,
        weight=result.robust_weight,
    )
    return VolumeEstimate(result.model, ground, points, found.inverted.deviations)


def given_model(velocity: VolumeFunction, ground: VolumeGround) -> VolumeEstimate:
    """A user's model, smoothed for the rays."""
    deepest, slowest = volume_reach(velocity, ground)
    steps = GIVEN_STEPS * slowest / ground.frequency
    model = _VolumeSpace(ground, NO_WELLS).model(velocity, deepest + ground.datum.min(), steps)
    return VolumeEstimate(
        model, ground, pd.DataFrame(columns=POINT_COLUMNS, dtype=float), np.zeros((0, *model.nodes.shape))
    )


def velocity_volume(
    estimate: VolumeEstimate, grid: Grid, depth_error: VolumeModel | None = None
) -> StreamedVolume:
    """The contents of `velocity3d.nc`: `velocity` (inline, crossline, depth), `datum` and `v0`.

    A `depth_error`, as a spline, is added on the same samples.
    """
    model, ground = estimate.model, estimate.ground
    depth = depth_axis(model, ground, section.SAMPLES_PER_WAVELENGTH)
    splines, about = {"velocity": model}, {"velocity": {"units": "m/s"}}
    if depth_error:
        splines["depth_error"] = depth_error
        about["depth_error"] = {"units": "m", "long_name": "standard deviation of the depth"}

    def one_block(block: Block) -> tuple[Block, Arrays]:
        axes = grid.x[block.along], grid.y[block.across], depth
        return block, {name: each.on_grid(*axes).reshape(-1, depth.size) for name, each in splines.items()}

    frame = maps(
        grid,
        {"datum": ground.datum.ravel(), "v0": ground.v0.ravel()},
        depth=("depth", depth, DEPTH_ATTRIBUTES),
    )
    frame.attrs |= {name: getattr(ground, name) for name in STORED_AS_ATTRIBUTES} | {
        "node_spacing": model.steps
    }
    blocks = thread_stream(one_block, blocks_of(ground.datum.shape))
    return StreamedVolume(described(frame), "depth", about, blocks)


@dataclass(frozen=True)
class _VolumeSpace:
    """The `Space` of a volume."""

    ground: VolumeGround
    wells: pd.DataFrame
    # On the finest grid, each trial of the regularisation would cost as much as a whole step.
    finest_choosing_steps: ClassVar[int] = 0

    def ranges(self, thickness: float) -> np.ndarray:
        """The model's first and last x, y and depth."""
        ground = self.ground
        return np.array(
            [ground.x[[0, -1]], ground.y[[0, -1]], [-ground.summit, thickness - ground.datum.min()]]
        )

    def under_ground(self, trend: Gradient, thickness: float) -> VolumeFunction:
        regional = regional_depth(self.ground, thickness)
        return lambda x, y, depth: trend.at(depth - on_map(regional, self.ground.x, self.ground.y, x, y))

    def node_spacing(
        self, config: VelocityConfig, thickness: float, wavelength: float, offset: float
    ) -> np.ndarray:
        size = np.ptp(self.ranges(thickness), axis=1)

        def entries(width: float, height: float) -> float:
            counts = size / [width, width, height] + EXTRA_NODES
            coupled_columns = min(offset / width + SUPPORT + 1, counts[0])
            return counts.prod() * coupled_columns * counts[1:].prod()

        if config.node_spacing:
            width, height = config.node_spacing
            check_entries(entries(width, height))
        else:
            height = max(wavelength, size[DEPTH] / MOST_ROWS)
            width = max(COLUMN_WIDTH * height, IN_SPREAD * offset)
            while entries(width, height) > USUAL_ENTRIES:
                width *= WIDENING
            width, height = rounded_spacing(width, height)
        return np.array([width, width, height])

    def model(self, velocity: VolumeFunction, thickness: float, steps: np.ndarray) -> VolumeModel:
        return VolumeModel.following(velocity, self.ranges(thickness), steps.tolist())

    def problem(
        self, picks: pd.DataFrame, limits: tuple[float, float], reference: np.ndarray
    ) -> VolumeProblem:
        return VolumeProblem(picks, self.ground, limits, reference, well_times(self.wells, self.ground))
