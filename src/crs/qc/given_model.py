"""A user's velocity model beside the one that the tomography picks ask for, on a line or in a volume."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crs.qc.depth_errors import possible_changes

WAY_DOWN = (np.arange(64) + 0.5) / 64  # the shares of a pick's depth at which the models are read


class OwnModel(NamedTuple):
    """What the tomography finds without the given model."""

    model: Any
    ground: Any
    points: pd.DataFrame  # the picks in its depths
    deviations: np.ndarray  # changes to its nodes that the data allow as well


def compared(given: Any, own: OwnModel) -> pd.DataFrame:
    """Add to the `own` points how many metres `deeper` the `given` model puts them, and their `own_error`.

    A slow lens beside a fast one can leave the moveouts nearly right, so depths are compared. The wavelet and
    the weathering move both models' depths alike, so only the error of the velocities counts.
    """
    places = own.points.filter(["point_x", "point_y", "point_depth"]).dropna()
    if places.empty:
        return own.points.assign(deeper=np.nan, own_error=np.nan)
    *lateral, depth = places.to_numpy(float).T[..., None]
    top = -own.ground.elevation(*lateral)
    path = np.broadcast_arrays(*lateral, top + (depth - top) * WAY_DOWN)
    step = (depth - top) / WAY_DOWN.size
    velocity = own.model.at(*path)

    def deeper(slowness_less: np.ndarray) -> np.ndarray:
        return np.sum(step * slowness_less, axis=1) * velocity[:, -1]

    of_nodes = possible_changes(own.model, own.deviations, own.points)
    changes = (own.model._replace(nodes=each).at(*path) for each in of_nodes)
    error = np.sqrt(sum(deeper(change / velocity**2) ** 2 for change in changes))
    return own.points.join(
        places[[]].assign(deeper=deeper(1 / velocity - 1 / given.at(*path)), own_error=error)
    )
