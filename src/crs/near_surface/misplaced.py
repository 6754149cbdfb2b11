"""Whether the stations stand where the survey says."""

import numpy as np
import pandas as pd

from crs.compute.fitting import MAD_TO_SIGMA
from crs.core.messages import some_of, warn
from crs.geometry.binning import Geometry

MISPLACED_TIME = 1 / 6  # periods; less does the stack no harm
MISPLACED_SCATTERS = 5.0  # of the other stations' shifts
FEWEST_ON_A_SIDE = 3.0  # the sum of the picks' weights


def misplaced_stations(
    geometry: Geometry, residual: np.ndarray, weight: np.ndarray, slowness: float, period: float
) -> None:
    """Warn of stations whose arrivals are early from one side and late from the other.

    A static would delay both sides alike. The shift is in metres along the line, from the stated place.
    """
    traces, stations = geometry.traces, geometry.stations
    side = np.sign(traces["half_offset"].to_numpy())
    lateness = pd.Series(np.nan, stations.index)
    for kind, away in (("source", -1), ("receiver", 1)):
        picks = pd.DataFrame(
            {"station": traces[kind], "side": away * side, "residual": residual, "weight": weight}
        )
        sides = picks[picks["weight"] > 0].groupby(["side", "station"])
        typical = sides["residual"].median()[sides["weight"].sum() >= FEWEST_ON_A_SIDE].unstack(0)
        if {-1, 1} <= set(typical.columns):
            lateness.update((typical[1] - typical[-1]) / 2)
    usual = MAD_TO_SIGMA * lateness.abs().median()
    shift = lateness[lateness.abs() > max(MISPLACED_TIME * period, MISPLACED_SCATTERS * usual)] / slowness
    if len(shift):
        named = stations.loc[shift.index].assign(shift=shift)
        listed = [f"the {row.kind} at x = {row.x:.6g} m by {row.shift:+.2g} m" for row in named.itertuples()]
        warn(
            f"The first breaks put {len(listed)} of the stations elsewhere than the geometry does: "
            f"{some_of(listed)}. They are used as they are. Check the survey, or leave "
            "them out with `preprocess.kill`."
        )
