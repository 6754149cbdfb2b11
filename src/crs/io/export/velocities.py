"""A line's velocities by CDP and time, as other programs take them."""

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.sections import vertical_time

PROFILES, TIMES = 100, 40  # at most


def velocity_functions(model: xr.Dataset) -> pd.DataFrame:
    """The RMS `velocity` straight down through a model, by two-way `time` from the floating datum."""
    bins = np.unique(np.linspace(0, model.sizes["cmp"] - 1, PROFILES).round().astype(int))
    profiles = []
    for cmp, time in zip(bins, vertical_time(model.isel(cmp=bins)), strict=True):
        column = model.isel(cmp=cmp)
        rows = np.flatnonzero(time > 0)
        rows = rows[:: 1 + rows.size // TIMES]
        rms = np.sqrt(
            np.cumsum(np.diff(time, prepend=0) * column["velocity"].to_numpy() ** 2)[rows] / time[rows]
        )
        place = {name: round(float(column[name]), 3) for name in ("x", "easting", "northing")}
        profiles.append(
            pd.DataFrame({"cdp": cmp + 1, **place, "time": time[rows].round(6), "velocity": rms.round(1)})
        )
    return pd.concat(profiles, ignore_index=True)
