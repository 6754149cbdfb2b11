"""A line's velocity model from SEG-Y or SU, with a trace for each profile."""

from pathlib import Path

import numpy as np

from crs.config.base import FASTEST, SLOWEST
from crs.core.messages import CrsError, warn
from crs.core.survey import Survey
from crs.geometry.cdps import CdpNumbers
from crs.io.traces.recording import read_traces

METRES = 1000  # to a second: in depth, the interval's field counts millimetres, and the delay's metres


def read_model_traces(path: Path, survey: Survey) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return x, the depth below elevation zero, and the velocity. Coordinates count before CDP numbers."""
    traces = read_traces(path)
    if not np.all((traces.data >= SLOWEST) & (traces.data <= FASTEST)):
        raise CrsError(
            f"{path} has samples from {traces.data.min():g} to {traces.data.max():g}. A model needs interval "
            "velocities in m/s everywhere, also above the ground."
        )
    easting, northing = traces.headers[["cdp_easting", "cdp_northing"]].to_numpy().T
    if easting.any() or northing.any():
        x = survey.grid.from_map(easting, northing)[0]
    else:
        x = CdpNumbers.of(survey.traces, survey.grid).place(traces.headers["cdp"].to_numpy())
    is_placed = np.isfinite(x)
    if not is_placed.any():
        raise CrsError(
            f"{path} has neither CDP coordinates (bytes 181, 185) nor CDP numbers of this line. Add some."
        )
    if not is_placed.all():
        warn(f"{path}: {np.sum(~is_placed):,} traces have CDP numbers beyond the line's, and are not used.")
    x, first = np.unique(x[is_placed], return_index=True)
    datum = traces.headers["source_datum"]
    if np.ptp(datum):
        raise CrsError(f"{path} has a datum (bytes 57 to 60) that varies. Give depths from a flat one.")
    return x, METRES * traces.time - datum.iloc[0], traces.data[is_placed][first].astype(float)
