"""A user's velocity model beside the one that the tomography picks ask for."""

import pandas as pd
import xarray as xr

from crs.qc.zones import sampled, vertical_time


def compared(points: pd.DataFrame, given: xr.Dataset, own: xr.Dataset) -> pd.DataFrame:
    """Add how many metres `deeper` the `given` model puts the picks than their `own` one does.

    `own_error` is the `depth_error` of that. A slow lens beside a fast one can leave the moveouts nearly
    right, so depths are compared.
    """
    found = points.dropna(subset=["point_x", "point_depth"])
    place = found["point_x"], found["point_depth"]
    later = sampled(own, vertical_time(own), *place) - sampled(given, vertical_time(given), *place)
    deeper = later / 2 * sampled(own, own["velocity"].to_numpy(), *place)
    return points.join(
        found[[]].assign(deeper=deeper, own_error=sampled(own, own["depth_error"].to_numpy(), *place))
    )
