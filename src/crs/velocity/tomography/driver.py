"""From picks to a model on ever finer grids, on a line and in a volume (Heilmann, 2007, section 5.2.2)."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd

from crs.config.velocity import VelocityConfig
from crs.core.limits import MAX_MODEL_ENTRIES
from crs.core.messages import CrsError, derived, doubt, warn
from crs.core.rays.ground import Ground
from crs.core.rays.volume import VolumeGround
from crs.velocity.tomography.inversion import CHOOSING_STEPS, Inverted, Problem, minimise
from crs.velocity.tomography.regularisation import FIRST_GUESS
from crs.velocity.tomography.start import GUESSED_GROWTH, Gradient, best_gradient, velocity_limits

FEWEST_PICKS = 6  # the trend alone has four unknowns, and a scatter needs some picks to spare
COARSENESS = (4, 2, 1)  # of each grid in turn, so that the long wavelengths of the model are found first
DEPTH_MARGIN = 1.2  # the model is this much thicker than the latest pick is deep in the start model
EXPLAINED = 0.4  # the robust weight of a pick on the threshold of being an outlier
LEAST_EXPLAINED = 0.6  # below this the outliers near one half, where a median no longer resists them


class Space(Protocol):
    """What differs between a line and a volume before each grid's `Problem` takes over."""

    finest_choosing_steps: ClassVar[int]  # see `minimise`

    @property
    def ground(self) -> Ground | VolumeGround: ...

    @property
    def wells(self) -> pd.DataFrame: ...

    def under_ground(self, trend: Gradient, thickness: float) -> Callable[..., np.ndarray]:
        """The velocity of a trend that follows the regional ground."""

    def node_spacing(
        self, config: VelocityConfig, thickness: float, wavelength: float, offset: float
    ) -> np.ndarray:
        """The steps of the finest grid, in metres. `offset` is the longest."""

    def model(self, velocity: Callable[..., np.ndarray], thickness: float, steps: np.ndarray) -> Any:
        """A spline that follows a velocity, down to `thickness` under the lowest datum."""

    def problem(self, picks: pd.DataFrame, limits: tuple[float, float], reference: np.ndarray) -> Problem: ...


class Tomogram(NamedTuple):
    inverted: Inverted  # on the finest grid
    reference: np.ndarray  # the nodes that the model departs from: a user's start model, or zero
    limits: tuple[float, float]  # the lowest and the highest velocity allowed, m/s


class GuessedModel(NamedTuple):
    """The start model, or else a usual trend, so that the run goes on to a report that says what is known."""

    velocity: Callable[..., np.ndarray]
    thickness: float  # m that the record reaches under the ground


def invert_picks(
    picks: pd.DataFrame, space: Space, config: VelocityConfig, start: Callable[..., np.ndarray] | None
) -> Tomogram | GuessedModel:
    """Invert the picks. If they are too few or disagree, warn and make a guess.

    Without a `start` model, the start is the constant gradient that fits the picks best.
    """
    if len(picks) < FEWEST_PICKS:
        return _guess(space, start, f"picks.csv has only {len(picks)} of the {FEWEST_PICKS} picks needed")
    ground = space.ground
    trend = best_gradient(picks, ground.v0)
    # A depth under the ground that no pick or well passes, and the wavelength half way there.
    deepest_level = (space.wells["depth"] - space.wells["top"]).to_numpy().max(initial=0)
    thickness = max(DEPTH_MARGIN * trend.depth_at(picks["time"].max()), deepest_level)
    wavelength = (trend.top + trend.gradient * thickness / 2) / ground.frequency
    spacing = space.node_spacing(config, thickness, wavelength, picks["far_offset"].max())
    limits = config.range or velocity_limits(picks, ground.v0)

    velocity = start or space.under_ground(trend, thickness)
    scales = FIRST_GUESS
    for coarseness in COARSENESS:
        steps = coarseness * spacing
        model = space.model(velocity, thickness, steps)
        model = model._replace(nodes=model.nodes.clip(*limits))
        reference = space.model(start, thickness, steps).nodes if start else np.zeros_like(model.nodes)
        choosing_steps = CHOOSING_STEPS if coarseness > 1 else space.finest_choosing_steps
        inverted = minimise(
            model, space.problem(picks, limits, reference), scales, config.smoothing, choosing_steps
        )
        velocity, scales = inverted.fit.model.at, inverted.scales

    explained = int(np.sum(inverted.fit.robust_weight > EXPLAINED))
    if explained < FEWEST_PICKS:
        return _guess(space, start, f"a smooth model explains only {explained} of the picks")
    if explained < LEAST_EXPLAINED * len(picks):
        doubt(
            "velocity",
            "The picks contradict each other",
            f"The velocity model explains only {explained} of {len(picks)} picks, so depths are unsure.",
        )
    return Tomogram(inverted, reference, limits)


def check_entries(entries: float) -> None:
    """Refuse a user's grid whose equations would not fit in memory."""
    if entries > MAX_MODEL_ENTRIES:
        raise CrsError(
            f"velocity.node_spacing gives a grid whose equations would have over {MAX_MODEL_ENTRIES:,} "
            "entries. Give larger steps, in metres."
        )


def rounded_spacing(width: float, height: float) -> list[float]:
    """The default steps to two digits, which are recorded as the value of `velocity.node_spacing`."""
    steps = [float(f"{step:.2g}") for step in (width, height)]
    derived("velocity.node_spacing", steps)
    return steps


def _guess(space: Space, start: Callable[..., np.ndarray] | None, reason: str) -> GuessedModel:
    warn(
        f"The velocity model is a guess, and so are all depths: {reason}. If the stack shows "
        "reflections, lower `picks.min_significance`, or give your own picks or `velocity.model`."
    )
    ground = space.ground
    trend = Gradient(float(np.median(ground.v0)), GUESSED_GROWTH / ground.duration)
    thickness = trend.depth_at(ground.duration)
    return GuessedModel(start or space.under_ground(trend, thickness), thickness)
