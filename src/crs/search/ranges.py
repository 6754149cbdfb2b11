"""The search ranges of velocity and emergence angle (Heilmann, 2007, section 4.4.2)."""

import numpy as np
import pandas as pd

from crs.config.stack import StackConfig
from crs.core.survey import Survey
from crs.search.plan import NmoVelocities, SearchPlan

SLOWEST_SHARE = 0.75  # of the lowest velocity that is known, which is itself only an estimate
# Of the near-surface velocity: how slow the rock may be that reflections cross, if the first arrivals ran
# along a hard cap. Shale under limestone has about this share.
UNDER_A_CAP = 0.7
FASTEST_LAYER = 7000.0  # m/s: dolomite and gabbro
GRAZING_ANGLE = 1.5  # radians from the datum's normal: at 86 degrees, rays run nearly along the ground
# Offsets or midpoints lie in one direction if their extent across it is below this share of that along it.
# A curvature across then has 25 times the error of that along.
NARROW = 0.2


def velocity_limits(config: StackConfig, known: np.ndarray) -> tuple[float, float]:
    """The lowest and the highest zero-dip NMO velocity of the survey, from some `known` ones, in m/s."""
    if config.velocity_range:
        return config.velocity_range
    return SLOWEST_SHARE * float(known.min()), max(FASTEST_LAYER, 2 * float(known.max()))


def velocity_range(
    time: np.ndarray, usual: np.ndarray, guide: pd.DataFrame | None, config: StackConfig, known: np.ndarray
) -> tuple[np.ndarray, NmoVelocities]:
    """Places along the line in metres, and the range at each as (place, time).

    `usual` is the expected velocity by time. A `guide`, with `time`, `velocity` and perhaps `x`, replaces it.
    """
    slowest, fastest = velocity_limits(config, known)
    if guide is None:
        usual = np.clip(usual, slowest, fastest)[None]
        return np.zeros(1), NmoVelocities(np.full(usual.shape, slowest), np.full(usual.shape, fastest), usual)
    guide = guide.assign(x=guide.get("x", 0.0)).sort_values("time")
    profiles = dict(iter(guide.groupby("x")))
    usual = np.stack([np.interp(time, rows["time"], rows["velocity"]) for rows in profiles.values()])
    curves = [usual * (1 - config.guide_tolerance), usual * (1 + config.guide_tolerance), usual]
    if config.velocity_range:
        curves = [np.clip(curve, slowest, fastest) for curve in curves]
    return np.array(list(profiles), float), NmoVelocities(*curves)


def sine_range(plan: SearchPlan, location: int) -> tuple[float, float]:
    """The least and the greatest sine of the emergence angle. No ray comes from above the datum (4.18)."""
    steepest = np.radians(plan.max_angle)
    slope = 0.0 if plan.is_volume else plan.datum["slope"].to_numpy()[location]
    least, most = max(-steepest, -GRAZING_ANGLE - slope), min(steepest, GRAZING_ANGLE - slope)
    return float(np.sin(least)), float(np.sin(most))


def offset_axis(survey: Survey) -> tuple[float, float]:
    """The one direction in which a volume's offsets point, in the grid's axes; otherwise (0, 0)."""
    if not survey.is_volume:
        return 0.0, 0.0
    return _only_direction(survey.traces[["half_offset_x", "half_offset_y"]], np.inf)


def midpoint_axis(survey: Survey, aperture: float) -> tuple[float, float]:
    """The one direction in which a volume's midpoints extend within an aperture; otherwise (0, 0)."""
    if not survey.is_volume:
        return 0.0, 0.0
    midpoints = survey.traces[["x", "y"]]
    return _only_direction(midpoints - midpoints.mean(), aperture / 2)


def _only_direction(vectors: pd.DataFrame, widest: float) -> tuple[float, float]:
    """The principal axis of vectors that nearly line up. An RMS extent beyond `widest` does not count."""
    (variance_across, variance_along), directions = np.linalg.eigh(vectors.T @ vectors / len(vectors))
    if variance_across < NARROW**2 * min(variance_along, widest**2):
        return tuple(directions[:, 1].tolist())
    return 0.0, 0.0
