"""Shots that were triggered early or late. The first breaks suggest them, and the whole traces must agree.

The ground delays a shot as it does a receiver in the same place. What a record's first breaks have beyond
that is its trigger's error, or else a wrong lobe was picked. Only a trigger moves the later waves as well.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.fitting import MAD_TO_SIGMA
from crs.core.survey import absolute_offset
from crs.geometry.binning import Geometry
from crs.near_surface.decomposition import Decomposition
from crs.near_surface.raw_traces import read_raw
from crs.preprocess.flow import Flow

NEIGHBOURING_SHOTS = 21  # whose median is the norm, so that up to ten in a row may be wrong
# A trigger error must be so many periods, and so many times the shots' scatter. Residual statics fix smaller
# ones better, since a shot's own wavelet moves its picks as much.
SMALLEST_ERROR, OUTLYING = 1 / 6, 3.0
# A record's nearest traces, which depend least on the ground, are compared with those of the nearest records.
COMPARED_TRACES, COMPARED_RECORDS = 8, 4


class RecordShifts(NamedTuple):
    """For each trace, the seconds by which its record's first breaks are late. Most are zero."""

    trigger: np.ndarray  # where the whole traces are as late
    mispick: np.ndarray  # where they are not


def record_shifts(flow: Flow, fitted: Decomposition, weight: np.ndarray, period: float) -> RecordShifts:
    """Judge each record's term in the decomposition of first breaks that have these weights."""
    traces = flow.geometry.traces
    records = _records(flow.geometry, fitted, weight, period)
    sound = records[records["shift"] == 0]
    places = flow.geometry.grid.axes
    is_confirmed = pd.Series(False, records.index)
    for record, shift in records["shift"].drop(sound.index).items():
        apart = np.linalg.norm(sound[places] - records.loc[[record], places].to_numpy(), axis=1)
        neighbours = sound.index[np.argsort(apart, kind="stable")[:COMPARED_RECORDS]]
        is_confirmed[record] = abs(_lag_behind(flow, record, neighbours) - shift) < abs(shift) / 2
    shift = records["shift"]
    trigger, mispick = shift.where(is_confirmed, 0.0), shift.where(~is_confirmed, 0.0)
    return RecordShifts(*(traces["record"].map(each).to_numpy(copy=True) for each in (trigger, mispick)))


def _records(geometry: Geometry, fitted: Decomposition, weight: np.ndarray, period: float) -> pd.DataFrame:
    """Each record's place, and the `shift` of its term from what the receivers and its neighbours suggest."""
    traces, stations, grid = geometry
    records = traces.groupby("record")[["source"]].first()
    records = records.join(stations[[*grid.axes, "depth"]], on="source").sort_values("x", kind="stable")
    records["term"] = fitted.by_record[records.index]
    picked = np.bincount(traces["receiver"], weight)
    receivers = np.flatnonzero(picked >= np.median(picked[picked > 0]) / 2)
    receivers = stations.iloc[receivers].assign(term=fitted.by_station[receivers])
    excess_of = _in_volume if grid.is_volume else _along_line
    shift, among_receivers = excess_of(records, receivers)
    # A buried shot passes less of the layer than a receiver does, and one away from the receivers has none to
    # be compared with. So only their gross errors can be told.
    least = np.where((records["depth"] > 0) | ~among_receivers, period, SMALLEST_ERROR * period)
    is_outlying = shift.abs() > np.maximum(least, OUTLYING * MAD_TO_SIGMA * shift.abs().median())
    return records.assign(shift=shift.where(is_outlying, 0.0))


def _along_line(records: pd.DataFrame, receivers: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    """What each record's `term` has beyond the receivers' and its neighbours', and if it is among them."""
    excess = records["term"] - np.interp(records["x"], receivers["x"], receivers["term"])
    shift = excess - excess.rolling(NEIGHBOURING_SHOTS, center=True, min_periods=1).median()
    return shift, records["x"].between(*receivers["x"].iloc[[0, -1]]).to_numpy()


def _in_volume(records: pd.DataFrame, receivers: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    """As `_along_line`, where most shots stand between the receiver lines."""
    from scipy.spatial import KDTree

    places, known = records[["x", "y"]].to_numpy(), KDTree(receivers[["x", "y"]])
    apart, nearest = known.query(places)
    excess = records["term"] - receivers["term"].to_numpy()[nearest]
    _, neighbours = KDTree(places).query(places, list(range(1, min(NEIGHBOURING_SHOTS, len(places)) + 1)))
    shift = excess - pd.DataFrame(excess.to_numpy()[neighbours], excess.index).median(axis=1)
    return shift, apart <= np.median(known.query(known.data, 2)[0][:, 1])


def _lag_behind(flow: Flow, record: int, neighbours: pd.Index) -> float:
    """The seconds by which a record's traces lag behind its neighbours' of the same offsets.

    That is where the envelope of their mean correlation peaks, which skips no cycle and ignores polarity.
    """
    of_trace = flow.geometry.traces["record"].to_numpy()
    offset = absolute_offset(flow.geometry.traces)
    rows = np.flatnonzero(of_trace == record)
    rows = rows[np.argsort(offset[rows], kind="stable")[:COMPARED_TRACES]]
    compared = [rows]
    for neighbour in neighbours:
        others = np.flatnonzero(of_trace == neighbour)
        compared.append(others[np.abs(offset[others] - offset[rows, None]).argmin(axis=1)])
    length = 2 * flow.time.size
    spectra = np.fft.rfft(read_raw(flow, np.concatenate(compared)).astype(float), length)
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-300
    own, *theirs = np.split(spectra, len(compared))
    envelope = np.abs(np.fft.ifft((own * np.conj(theirs)).sum(axis=(0, 1)), length))
    return float(np.fft.fftfreq(length, 1 / length)[envelope.argmax()] * flow.interval)
