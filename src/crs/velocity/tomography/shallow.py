"""What is known of a line's velocity without the reflections: that on the datum, and the first breaks."""

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.rays.ground import Ground
from crs.core.rays.model import Model
from crs.near_surface.refractor import HEAD_WAVE_COLUMNS
from crs.near_surface.turning_rays import Mesh, TurningRays
from crs.velocity.tomography.paths import PathTimes

NO_REFRACTIONS = pd.DataFrame(columns=HEAD_WAVE_COLUMNS, dtype=float)
WORTH = 1 / 2  # of a first break: each shares the error of a delay time with its neighbours
# Periods that are added to a time for its error. At the least relative error, that is a tenth of a period:
# about what the two delay times that were taken off may be wrong by.
OF_DELAYS = 6


def first_breaks_of(near_surface: xr.Dataset) -> pd.DataFrame:
    """Return the typical first breaks, without the weathering's delays. Release 0.2.0 stored none."""
    if "head_wave" not in near_surface.dims:
        return NO_REFRACTIONS
    return pd.DataFrame({name: near_surface[f"head_wave_{name}"].to_numpy() for name in HEAD_WAVE_COLUMNS})


def shallow_times(model: Model, ground: Ground, refracted: pd.DataFrame) -> PathTimes:
    """Trace the first breaks through a model, and add two velocities on the datum for each cell.

    All have a relative error of one. A ray along a hard cap says nothing of the slower rock below it, and so
    leaves that to the reflections.
    """
    x = np.linspace(ground.x[0], ground.x[-1], 2 * model.nodes.shape[0])
    # The values on the datum share much of their error, so their worth grows slowly with its length.
    worth = np.sqrt(max(1.0, np.ptp(x) / model.height))
    on_datum = PathTimes.of_velocities(np.array([x, -ground.elevation(x)]), ground.velocity(x), worth)
    if refracted.empty:
        return on_datum
    ends = np.r_[refracted["source_x"], refracted["receiver_x"]]
    elevations = np.r_[refracted["source_elevation"], refracted["receiver_elevation"]]
    mesh = Mesh.under(ends, elevations, ground.step, refracted["offset"].max())
    points = mesh.points()
    rays = TurningRays(mesh, refracted)
    lengths = rays.lengths(1 / model.at(*points).reshape(mesh.x.size, -1))
    time = refracted["time"].to_numpy()
    return on_datum.joined(
        PathTimes(points, lengths, time, time + OF_DELAYS / ground.frequency, WORTH * rays.traced)
    )
