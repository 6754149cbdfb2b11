"""When each shot was truly fired, and whether the stations stand where the survey says."""

import numpy as np
import pandas as pd

from crs.compute.fitting import MAD_TO_SIGMA
from crs.core.messages import some_of, warn
from crs.core.survey import absolute_offset
from crs.geometry.binning import Geometry
from crs.near_surface.curve import typical_curve
from crs.near_surface.decomposition import BreakEquations, Decomposition
from crs.near_surface.time_zero import wrong_time_zero

NEIGHBOURING_SHOTS = 21  # whose median is the norm, so that up to ten in a row may be wrong
# A trigger error must be so many periods, and so many times the shots' scatter. Residual statics fix smaller
# ones better, since a shot's own wavelet moves its picks as much.
SMALLEST_ERROR, OUTLYING = 1 / 6, 4.0

MISPLACED_TIME = 1 / 6  # periods; less does the stack no harm
MISPLACED_SCATTERS = 5.0  # of the other stations' shifts
FEWEST_ON_A_SIDE = 3.0  # the sum of the picks' weights


def shot_times(
    geometry: Geometry, time: np.ndarray, weight: np.ndarray, period: float, start: float
) -> tuple[np.ndarray, Decomposition]:
    """Find trigger errors by reciprocity, and an error common to all shots from the nearest arrivals.

    The ground delays a shot as it does a receiver in the same place. What a record has beyond that is its
    trigger's. `start` is the stated time of the records' first sample. The results are the time of each
    trace's shot in its record, and the decomposition of the records' own times.
    """
    traces = geometry.traces
    agreed = BreakEquations(geometry, period).fit(time, weight)
    trigger = _trigger_errors(geometry, agreed, weight, period)
    curve = typical_curve(absolute_offset(traces), time - trigger, weight, period)
    zero = wrong_time_zero(curve.offset, curve.time, period, start) if curve else None
    if zero is not None:
        warn(
            f"The first breaks set out at {zero:.4g} s, which is taken as the time of the shots. "
            f"`input.start_time: {start - zero:.4g}` says the same."
        )
        trigger += zero
    return trigger, agreed


def _trigger_errors(
    geometry: Geometry, agreed: Decomposition, weight: np.ndarray, period: float
) -> np.ndarray:
    traces, stations = geometry.traces, geometry.stations
    records = traces.assign(weight=weight).groupby("record")
    shots = records[["source", "shot"]].first().assign(weight=records["weight"].sum())
    shots = shots.join(stations[[*geometry.grid.axes, "depth"]], on="source").sort_values("x", kind="stable")
    picked = np.bincount(traces["receiver"], weight)
    receivers = np.flatnonzero(picked >= np.median(picked[picked > 0]) / 2)
    receivers = stations.iloc[receivers].assign(term=agreed.by_station[receivers])
    # Near the ends, a record may have recorded only the direct wave, which the receivers' terms do not delay.
    enough_picks = shots["weight"] >= max(FEWEST_ON_A_SIDE, shots["weight"].median() / 4)
    shots["term"] = pd.Series(agreed.by_record[shots.index], shots.index).where(enough_picks)
    excess_of = _in_volume if geometry.grid.is_volume else _along_line
    error, among_receivers = excess_of(shots, receivers)
    # A buried shot passes less of the layer than a receiver does, and one away from the receivers has none to
    # be compared with. So only their gross errors can be told.
    least = np.where((shots["depth"] > 0) | ~among_receivers, period, SMALLEST_ERROR * period)
    error = error.where(error.abs() > np.maximum(least, OUTLYING * MAD_TO_SIGMA * error.abs().median()), 0.0)
    if (wrong := shots[error != 0]).size:
        listed = [
            f"{shot} ({1e3 * late:+.3g} ms)"
            for shot, late in zip(wrong["shot"], error[wrong.index], strict=True)
        ]
        warn(f"The first breaks show trigger errors in {len(listed)} of the shots: {some_of(listed)}.")
    return traces["record"].map(error).to_numpy(copy=True)


def _along_line(shots: pd.DataFrame, receivers: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    """What each shot's `term` has beyond the receivers' and its neighbours', and if it is among them."""
    excess = shots["term"] - np.interp(shots["x"], receivers["x"], receivers["term"])
    error = excess - excess.rolling(NEIGHBOURING_SHOTS, center=True, min_periods=1).median()
    return error.fillna(0), shots["x"].between(*receivers["x"].iloc[[0, -1]]).to_numpy()


def _in_volume(shots: pd.DataFrame, receivers: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    """As `_along_line`, where most shots stand between the receiver lines."""
    from scipy.spatial import KDTree

    places, known = shots[["x", "y"]].to_numpy(), KDTree(receivers[["x", "y"]])
    apart, nearest = known.query(places)
    excess = shots["term"] - receivers["term"].to_numpy()[nearest]
    _, neighbours = KDTree(places).query(places, list(range(1, min(NEIGHBOURING_SHOTS, len(places)) + 1)))
    error = excess - pd.DataFrame(excess.to_numpy()[neighbours], excess.index).median(axis=1)
    return error.fillna(0), apart <= np.median(known.query(known.data, 2)[0][:, 1])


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
