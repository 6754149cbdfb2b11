"""NIP-wave tomography of a volume: from picks to a smooth model, and to the cube of `velocity3d.nc`."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.parallel import thread_stream
from crs.config.velocity import VelocityConfig
from crs.core.cubes import Block, Cubes, blocks_of, maps, on_map
from crs.core.limits import MAX_MODEL_ENTRIES
from crs.core.messages import CrsError, derived
from crs.core.rays.areal import DEPTH, ArealFunction, ArealGround, ArealModel
from crs.core.rays.depths import DEPTH_ATTRIBUTES, areal_reach, depth_axis
from crs.core.rays.ground import STORED_AS_ATTRIBUTES
from crs.core.rays.model import EXTRA_NODES, SUPPORT
from crs.core.sections import Arrays, described
from crs.core.survey import Grid
from crs.search.plan import SearchPlan
from crs.velocity import section
from crs.velocity.areal_misfit import ArealProblem
from crs.velocity.areal_prior import regional_depth
from crs.velocity.inversion import CHOOSING_STEPS, minimise
from crs.velocity.regularisation import FIRST_GUESS
from crs.velocity.start import Gradient, best_gradient, velocity_limits
from crs.velocity.tomography import COARSENESS, DEPTH_MARGIN, FEWEST_PICKS, unexplained

# The default grid. Its rows are a wavelength high, but no more than these. Its columns are so many rows wide,
# or this share of the spread, over which a moveout averages. On a large survey they widen until the banded
# equations have no more than so many entries, a quarter of a gigabyte.
MOST_ROWS = 20
COLUMN_WIDTH, IN_SPREAD = 3.0, 0.25
USUAL_ENTRIES = 3e7
WIDENING = 1.1
# Wavelengths between the nodes of a user's model, which rays need smooth.
GIVEN_STEPS = np.array([2.0, 2.0, 0.5])
POINT_COLUMNS = ["x", "y", "time", "point_x", "point_y", "point_depth", "dip", "residual", "weight"]


class ArealEstimate(NamedTuple):
    model: ArealModel
    ground: ArealGround
    points: pd.DataFrame  # the picks in depth, as `tomography.reflection_points` gives a line's


def ground_under(plan: SearchPlan, wavelet_delay: float) -> ArealGround:
    _, datum, v0 = (values.reshape(plan.shape) for values in plan.at(slice(None)))
    limits = 1 / plan.period, float(plan.time[-1]), float(datum.max())
    return ArealGround(plan.axis("x"), plan.axis("y"), datum, v0, *limits, wavelet_delay)


def tomography(
    picks: pd.DataFrame, ground: ArealGround, config: VelocityConfig, start: ArealFunction | None = None
) -> ArealEstimate:
    """Invert a volume's picks for a smooth velocity model, on ever finer grids.

    Args:
        picks: On the floating datum, as `crs.velocity.picks.pick_volume` gives them.
        ground: The floating datum and the near-surface velocity.
        config: Gives `node_spacing`, `smoothing` and `range`.
        start: A start model, whose detail is kept where the picks allow. By default the start is the
            constant gradient that fits the picks best.

    Returns:
        The model on the finest grid. With too few picks it is a guess, which comes with a warning.
    """
    if len(picks) < FEWEST_PICKS:
        return _guess(ground, start, f"picks.csv has only {len(picks)} of the {FEWEST_PICKS} picks needed")
    trend = best_gradient(picks, ground.v0)
    thickness = DEPTH_MARGIN * trend.depth_at(picks["time"].max())
    ranges = _ranges(ground, thickness)
    wavelength = (trend.top + trend.gradient * thickness / 2) / ground.frequency
    spacing = _node_spacing(config, np.ptp(ranges, axis=1), wavelength, picks["far_offset"].max())
    limits = config.range or velocity_limits(picks, ground.v0)

    velocity = start or _under(trend, ground, thickness)
    scales = FIRST_GUESS
    for coarseness in COARSENESS:
        model = ArealModel.following(velocity, ranges, coarseness * spacing)
        reference = (
            ArealModel.following(start, ranges, coarseness * spacing).nodes if start else 0 * model.nodes
        )
        problem = ArealProblem(picks, ground, limits, reference)
        # On the finest grid, each trial of the regularisation would cost as much as a whole step.
        choosing_steps = CHOOSING_STEPS if coarseness > 1 else 0
        model = model._replace(nodes=model.nodes.clip(*limits))
        result, scales, _ = minimise(model, problem, scales, config.smoothing, choosing_steps)
        velocity = result.model.at
    if reason := unexplained(result.trust):
        return _guess(ground, start, reason)

    x, y, depth = result.elements.place.T
    points = picks[["x", "y", "time"]].assign(
        point_x=x,
        point_y=y,
        point_depth=depth,
        dip=np.degrees(np.arccos(-result.elements.normal[:, DEPTH])),
        residual=100 * np.sum(result.residual, axis=1) / np.sqrt(3) * picks["k_nip_error"] / picks["k_nip"],
        weight=result.trust,
    )
    return ArealEstimate(result.model, ground, points)


def given_model(velocity: ArealFunction, ground: ArealGround) -> ArealEstimate:
    """A user's model, smoothed for the rays."""
    deepest, slowest = areal_reach(velocity, ground)
    ranges = _ranges(ground, deepest + ground.datum.min())
    model = ArealModel.following(velocity, ranges, GIVEN_STEPS * slowest / ground.frequency)
    return ArealEstimate(model, ground, pd.DataFrame(columns=POINT_COLUMNS, dtype=float))


def velocity_cubes(estimate: ArealEstimate, grid: Grid) -> Cubes:
    """The contents of `velocity3d.nc`: `velocity` (inline, crossline, depth), `datum` and `v0`."""
    model, ground, _ = estimate
    depth = depth_axis(model, ground, section.SAMPLES_PER_WAVELENGTH)

    def one_block(block: Block) -> tuple[Block, Arrays]:
        return block, {
            "velocity": model.on_grid(grid.x[block.along], grid.y[block.across], depth).reshape(
                -1, depth.size
            )
        }

    frame = maps(
        grid,
        {"datum": ground.datum.ravel(), "v0": ground.v0.ravel()},
        depth=("depth", depth, DEPTH_ATTRIBUTES),
    )
    frame.attrs |= {name: getattr(ground, name) for name in STORED_AS_ATTRIBUTES} | {
        "node_spacing": model.steps
    }
    blocks = thread_stream(one_block, blocks_of(ground.datum.shape))
    return Cubes(described(frame), "depth", {"velocity": {"units": "m/s"}}, blocks)


def _ranges(ground: ArealGround, thickness: float) -> np.ndarray:
    return np.array([ground.x[[0, -1]], ground.y[[0, -1]], [-ground.summit, thickness - ground.datum.min()]])


def _under(trend: Gradient, ground: ArealGround, thickness: float) -> ArealFunction:
    regional = regional_depth(ground, thickness)
    return lambda x, y, depth: trend.at(depth - on_map(regional, ground.x, ground.y, x, y))


def _guess(ground: ArealGround, start: ArealFunction | None, reason: str) -> ArealEstimate:
    trend = Gradient.guessed(ground.v0, ground.duration, reason)
    return given_model(start or _under(trend, ground, trend.depth_at(ground.duration)), ground)


def _node_spacing(config: VelocityConfig, size: np.ndarray, wavelength: float, spread: float) -> np.ndarray:
    """The finest grid's steps along x, y and depth. `spread` is the longest offset."""

    def entries(width: float, height: float) -> float:
        counts = size / [width, width, height] + EXTRA_NODES
        coupled_columns = min(spread / width + SUPPORT + 1, counts[0])
        return counts.prod() * coupled_columns * counts[1:].prod()

    if config.node_spacing:
        width, height = config.node_spacing
        if entries(width, height) > MAX_MODEL_ENTRIES:
            raise CrsError(
                f"velocity.node_spacing gives equations of over {MAX_MODEL_ENTRIES:,} entries. "
                "Give larger steps, in metres."
            )
    else:
        height = max(wavelength, size[DEPTH] / MOST_ROWS)
        width = max(COLUMN_WIDTH * height, IN_SPREAD * spread)
        while entries(width, height) > USUAL_ENTRIES:
            width *= WIDENING
        width, height = (float(f"{step:.2g}") for step in (width, height))
        derived("velocity.node_spacing", [width, height])
    return np.array([width, width, height])
