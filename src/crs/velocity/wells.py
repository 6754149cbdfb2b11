"""Check shots and formation tops as vertical times from the floating datum, and how a model ties them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from crs.core.sections import stacking_velocity
from crs.velocity.tomography.paths import PathTimes

# `depth` is below elevation zero, and `top` is the datum's. `time` and `error` are one-way, in seconds.
LEVEL_COLUMNS = ["x", "y", "top", "depth", "time", "error"]
NO_WELLS = pd.DataFrame(columns=LEVEL_COLUMNS, dtype=float)
POINTS = 64  # down a well, at which a model is read: more than it has rows of nodes
CHECK_SHOT_ERROR = 1 / 40  # periods: as well as a clear first break is timed
STATIC_ERROR = 0.1  # of the refraction static that is taken off a check shot
TOP_ERROR = 1 / 16  # periods, one-way: a top lies within a quarter of a period of its reflection's peak
NEAREST_PICKS = 5  # whose median dip is taken for a top's


def check_shot_levels(wells: pd.DataFrame, stations: pd.DataFrame, ground: Any) -> pd.DataFrame:
    """Refer check shots to the floating datum, in the earth whose weathering the statics have replaced.

    Args:
        wells: With `x`, `y`, `depth`, and the vertical one-way `time` from the ground.
        stations: The survey's. The nearest receiver gives the ground's elevation and the refraction static.
        ground: A `Ground` or a `VolumeGround`.
    """
    from scipy.spatial import KDTree

    axes = _axes(ground)
    receivers = stations[stations["kind"] == "receiver"]
    nearest = receivers.iloc[KDTree(receivers[axes]).query(wells[axes])[1]]
    static = np.asarray(nearest.get("near_surface_ms", 0.0)) / 1e3
    place = wells[axes].to_numpy().T
    above_datum = nearest["elevation"].to_numpy() - ground.elevation(*place)
    return wells.assign(
        top=-ground.elevation(*place),
        time=wells["time"] - static - above_datum / ground.velocity(*place),
        error=np.hypot(CHECK_SHOT_ERROR / ground.frequency, STATIC_ERROR * static),
    )


def top_levels(wells: pd.DataFrame, picks: pd.DataFrame | None, ground: Any) -> pd.DataFrame:
    """Turn the two-way `time` of formation tops in the stack into vertical times.

    The stack's ray is normal to a reflector, and so shorter than the well by the cosine of the dip. The
    nearest tomography `picks` give that dip. Without any, the reflector is taken to be level.
    """
    from scipy.spatial import KDTree

    axes, cosine = _axes(ground), 1.0
    if picks is not None and len(picks):
        velocity = stacking_velocity(picks)
        sine = np.abs(np.sin(np.radians(picks["angle"])) * velocity / picks["v0"]).to_numpy()
        scale = np.r_[np.ones(len(axes)), np.median(velocity) / 2]  # times become depths
        ranks = list(range(1, min(NEAREST_PICKS, len(picks)) + 1))
        _, nearest = KDTree(picks[[*axes, "time"]] * scale).query(wells[[*axes, "time"]] * scale, ranks)
        cosine = np.sqrt(1 - np.median(sine[nearest], axis=1).clip(max=np.sin(np.pi / 3)) ** 2)
    return wells.assign(
        top=-ground.elevation(*wells[axes].to_numpy().T),
        time=(wells["time"] - ground.wavelet_delay) / 2 / cosine,
        error=TOP_ERROR / ground.frequency,
    )


def well_times(levels: pd.DataFrame, ground: Any) -> PathTimes:
    """The vertical paths from the datum down to each level."""
    top, depth, time, error = (levels[name].to_numpy(float) for name in ("top", "depth", "time", "error"))
    depths = top[:, None] + np.outer(depth - top, (np.arange(POINTS) + 0.5) / POINTS)
    points = np.array(
        [*(levels[axis].to_numpy(float).repeat(POINTS) for axis in _axes(ground)), depths.ravel()]
    )
    steps = ((depth - top) / POINTS).repeat(POINTS)
    rows = np.arange(len(levels)).repeat(POINTS)
    lengths = sparse.csr_array((steps, (rows, np.arange(steps.size))), (len(levels), steps.size))
    return PathTimes(points, lengths, time, error, np.ones(len(levels)))


def _axes(ground: Any) -> list[str]:
    return ["x", "y"] if hasattr(ground, "y") else ["x"]
