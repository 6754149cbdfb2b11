"""Mutes that are drawn on some shots, and interpolated between them."""

import numpy as np
import pandas as pd

from crs.compute.interpolation import interpolation
from crs.core.survey import absolute_offset
from crs.geometry.binning import Geometry


def drawn_mutes(table: pd.DataFrame, geometry: Geometry) -> dict[str, np.ndarray]:
    """Return each trace's time of the `top_mute` and the `tail_mute`, for those that the table has.

    `table` has points of `offset` and `time`, by their `kind` and their source's `x`. Times are linear
    between the points and between the sources, and constant beyond them.
    """
    offset = absolute_offset(geometry.traces)
    source_x = geometry.stations["x"].to_numpy()[geometry.traces["source"].to_numpy()]
    times = {}
    for kind, points in table.sort_values("offset").groupby("kind"):
        curves = dict(iter(points.groupby("x")))
        shares = interpolation(np.array(list(curves), float), source_x).tocsc()
        time = times[f"{kind}_mute"] = np.zeros(offset.size)
        for number, curve in enumerate(curves.values()):
            share = shares[:, [number]].tocoo()
            time[share.row] += share.data * np.interp(offset[share.row], curve["offset"], curve["time"])
    return times
