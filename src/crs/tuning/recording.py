"""What `crs init` settles before any trial: the line's shape, and whether its records are raw at all."""

import numpy as np
import pandas as pd

from crs.config import Config
from crs.core.messages import CrsError, held_messages, warn
from crs.core.survey import absolute_offset
from crs.geometry.binning import Geometry
from crs.geometry.crooked import shortening
from crs.io.traces.ingest import find_geometry
from crs.io.traces.recording import Recording
from crs.preprocess.flow import Source
from crs.preprocess.hum import remove_hum
from crs.preprocess.sweeps import uncorrelated_sweep
from crs.tuning.choosing import Advice

BENT = 0.02  # of a line's length, that straight bins would lose: it then runs 11 degrees off them on average
PILOTS = (6, 21)  # as SEG-Y's trace identification codes: a sweep, and a vibrator's reference
PLACES, GATHER_TRACES = 5, 120  # of the supergathers in which moveout is sought
CROSSTALK = 0.1  # of a record: what reaches all channels at once lies in its start
ALIKE = 0.7  # the correlation of near and far stacks, above which they show the same events


def first_choices(
    recording: Recording, headers: pd.DataFrame, geometry: Geometry, config: Config
) -> dict[str, Advice]:
    """Propose the keys that change the geometry or the records, and so must hold for all the trials."""
    chosen = {}
    if not config.is_volume and "crooked" not in config.geometry.model_fields_set:
        lost = _lost_by_straight_bins(recording, headers, config)
        if lost > BENT:
            reason = f"bins follow the midpoints, since a straight line would be {lost:.0%} shorter"
            chosen["geometry.crooked"] = Advice(True, reason)
    if "correlate" not in config.preprocess.model_fields_set and uncorrelated_sweep(
        recording, geometry.traces
    ):
        chosen |= _declared_sweep(headers)
    return chosen


def _lost_by_straight_bins(recording: Recording, headers: pd.DataFrame, config: Config) -> float:
    crooked = config.geometry.model_copy(update={"crooked": True})
    try:
        with held_messages():
            geometry = find_geometry(
                recording, headers, config.input, crooked, config.preprocess.pilot_channel()
            )
    except CrsError:  # it is an area
        return 0.0
    return shortening(geometry.grid)


def _declared_sweep(headers: pd.DataFrame) -> dict[str, Advice]:
    """A recorded pilot is better than the frequencies, since it has the true taper and phase."""
    declared = headers.reindex(columns=["sweep_start", "sweep_end", "sweep_length"], fill_value=0)
    start, end, milliseconds = (int(each) for each in declared.median())
    pilots = headers["channel"][headers["trace_type"].isin(PILOTS)]
    if milliseconds <= 0 or not (len(pilots) or min(start, end) > 0):
        return {}
    sweep = {"pilot_channel": int(pilots.iloc[0])} if len(pilots) else {"frequencies": [start, end]}
    reason = "the records are uncorrelated, and their headers give this sweep"
    return {"preprocess.correlate": Advice({"length": milliseconds / 1000, **sweep}, reason)}


def check_moveout(recording: Source, geometry: Geometry) -> None:
    """Warn if near and far offsets stack to the same trace without any correction."""
    traces = geometry.traces.sort_values("cmp", kind="stable")
    likeness = []
    for first in np.linspace(0, max(len(traces) - GATHER_TRACES, 0), PLACES + 2).astype(int)[1:-1]:
        gather = traces.iloc[first : first + GATHER_TRACES]
        data = np.nan_to_num(recording.read(gather["row"].to_numpy()), posinf=0, neginf=0)
        data = remove_hum(data - np.median(data, axis=1, keepdims=True), recording.interval).astype(float)
        data = data[np.argsort(absolute_offset(gather)), int(CROSSTALK * recording.samples) :]
        data /= np.linalg.norm(data, axis=1, keepdims=True) + 1e-300
        near, _, far = (third.sum(axis=0) for third in np.array_split(data, 3))
        likeness.append(near @ far / (np.linalg.norm(near) * np.linalg.norm(far) + 1e-300))
    if np.median(likeness) > ALIKE:
        warn(
            "The events have no moveout, so the traces may be NMO-corrected already. The CRS stack measures "
            "moveout: give it traces from before NMO, or remove the correction."
        )
