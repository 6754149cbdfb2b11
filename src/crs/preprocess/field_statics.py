"""Field statics that leave the traces on the true topography (Heilmann, 2007, section 3.1).

Every shift here is in seconds and is added to the times, as in SEG-Y and SPS. The thesis subtracts.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from crs.config.preprocess import PreprocessConfig
from crs.core.messages import CrsError, warn
from crs.geometry.binning import KINDS, Geometry


def field_statics(
    geometry: Geometry, config: PreprocessConfig, table: pd.DataFrame | None, near_surface: np.ndarray | None
) -> np.ndarray:
    """Each trace's shift. `near_surface` is the velocity at each station."""
    traces, stations = geometry.traces, geometry.stations
    by_station, by_trace = np.zeros(len(stations)), np.zeros(len(traces))
    if table is not None:
        by_station = from_table(geometry, table)
    elif config.field_statics:
        by_trace = from_headers(traces)
    if config.flat_datum is None:
        _warn_of_datum(geometry, by_trace + _per_trace(traces, by_station))
    if config.uses_replacement_velocity():
        x = stations["x"].to_numpy()
        velocity = along_line(config.replacement_velocity, x) if config.replacement_velocity else near_surface
        if velocity is None:
            raise CrsError("`preprocess.replacement_velocity` is needed for these statics.")
        if layer := config.weathering:
            thickness, slow = along_line(layer.thickness, x), along_line(layer.velocity, x)
            by_station = by_station + weathering(thickness, stations["depth"].to_numpy(), slow, velocity)
        if config.uphole:
            by_station = by_station + uphole(geometry, velocity)
        if config.flat_datum is not None:
            by_station = by_station + inverse_elevation(stations, config.flat_datum, velocity)
    return by_trace + _per_trace(traces, by_station)


def weathering(thickness: np.ndarray, depth: np.ndarray, slow: np.ndarray, fast: np.ndarray) -> np.ndarray:
    """Down through the layer below a station at its velocity, and back up at the replacement velocity."""
    if (slow > fast).any():
        warn("`preprocess.weathering.velocity` exceeds the replacement velocity. Is that meant?")
    return -np.maximum(thickness - depth, 0) * (1 / slow - 1 / fast)


def uphole(geometry: Geometry, velocity: np.ndarray) -> np.ndarray:
    """A shot below the weathering needs no correction; its uphole time gives that of nearby receivers."""
    traces, stations = geometry.traces, geometry.stations
    times = traces.get("source_uphole", pd.Series(0.0, traces.index)).groupby(traces["source"]).max()
    times = times[(times > 0) & (stations["depth"].to_numpy()[times.index] > 0)]
    if times.empty:
        raise CrsError(
            "`preprocess.uphole` needs source depths and uphole times (header bytes 49 and 95, SPS, or the "
            "columns `depth` and `uphole_ms` of the shot table), but no shot has both."
        )
    holes = stations.iloc[times.index]
    delay = times.to_numpy() - holes["depth"].to_numpy() / velocity[times.index]
    return np.where(stations["depth"] > 0, 0, -_spread_out(holes, delay, geometry))


def inverse_elevation(stations: pd.DataFrame, datum: float, velocity: np.ndarray) -> np.ndarray:
    """From a flat datum back to where each source and receiver was (figure 3.3)."""
    return ((stations["elevation"] - stations["depth"]).to_numpy() - datum) / velocity


def from_headers(traces: pd.DataFrame) -> np.ndarray:
    """The source's and the receiver's static, less what the headers say is applied already."""
    parts = traces.reindex(columns=["source_static", "receiver_static", "applied_static"], fill_value=0.0)
    if not parts[["source_static", "receiver_static"]].any(axis=None):
        raise CrsError(
            "`preprocess.field_statics` is true, but all statics in the trace headers (bytes 99 and 101) "
            "or the geometry files are zero. Name a table instead, or other bytes in `input.header_bytes`."
        )
    if parts["applied_static"].any():
        warn("The headers say that statics are applied already (byte 103). Only the remainder is applied.")
    return parts.to_numpy() @ [1, 1, -1]


def from_table(geometry: Geometry, table: pd.DataFrame) -> np.ndarray:
    """By station, from a table of `shift`, as `formats.stations.read_statics` returns it."""
    stations, shifts = geometry.stations, np.zeros(len(geometry.stations))
    for kind in KINDS:
        own = (stations["kind"] == kind).to_numpy()
        rows = table[table["kind"] == kind] if "kind" in table else table
        if rows.empty:
            warn(f"The table of field statics has no {kind}s. Their statics are zero.")
            continue
        found = _look_up(geometry, kind, rows)
        known = own & np.isfinite(found)
        if not known.any():
            raise CrsError(
                f"No {kind} of the survey is in the table `preprocess.field_statics`. Its positions must be "
                "the survey's map coordinates or x along the line, in metres, or its station numbers."
            )
        if missing := (own & ~known).sum():
            warn(f"{missing:,} {kind}s are not in the table of field statics. Theirs are interpolated.")
        shifts[own] = np.where(known, found, _spread_out(stations[known], found[known], geometry))[own]
    return shifts


def _look_up(geometry: Geometry, kind: str, rows: pd.DataFrame) -> np.ndarray:
    """For each station, the shift of the row that names it, or NaN."""
    traces, stations = geometry.traces, geometry.stations
    if "station" in rows:
        numbers = traces.get(f"{kind}_station", traces["shot"] if kind == "source" else None)
        if numbers is None:
            raise CrsError("Receivers have no station numbers here. List field statics by position instead.")
        by_number = rows.groupby("station")["shift"].mean()
        return numbers.groupby(traces[kind]).first().map(by_number).reindex(stations.index).to_numpy()
    from scipy.spatial import KDTree

    keys = ["x"] if "x" in rows else ["easting", "northing"]
    apart, nearest = KDTree(rows[keys].to_numpy()).query(stations[keys].to_numpy())
    found = np.where(apart < 0.5 * geometry.grid.size_x, rows["shift"].to_numpy()[nearest], np.nan)
    if keys == ["x"] and stations["x"].between(rows["x"].min(), rows["x"].max()).any():  # a profile
        return np.where(np.isfinite(found), found, _spread_out(rows, rows["shift"].to_numpy(), geometry))
    return found


def _spread_out(places: pd.DataFrame, values: np.ndarray, geometry: Geometry) -> np.ndarray:
    """From some places to all stations: linearly along a line, and from the nearest in a volume."""
    if geometry.grid.is_volume and "y" in places:
        from scipy.spatial import KDTree

        return values[KDTree(places[["x", "y"]]).query(geometry.stations[["x", "y"]])[1]]
    profile = pd.Series(values).groupby(places["x"].to_numpy()).mean()
    return np.interp(geometry.stations["x"], profile.index, profile)


def along_line(setting: float | Sequence[tuple[float, float]], x: np.ndarray) -> np.ndarray:
    """A number, or pairs of x and a value, at `x`."""
    return np.interp(x, *np.transpose(setting if isinstance(setting, Sequence) else [(0, setting)]))


def _per_trace(traces: pd.DataFrame, by_station: np.ndarray) -> np.ndarray:
    return by_station[traces["source"].to_numpy()] + by_station[traces["receiver"].to_numpy()]


def _warn_of_datum(geometry: Geometry, shift: np.ndarray) -> None:
    """The stack works from the true elevations, so statics to a datum would count them twice."""
    traces = geometry.traces
    total = shift + traces.get("applied_static", 0.0)
    height = traces["source_elevation"] + traces["receiver_elevation"]
    if np.ptp(total) > 1e-6 and np.ptp(height) > 1e-6 and np.corrcoef(total, height)[0, 1] < -0.7:
        warn(
            "The statics follow the elevations, so the data seem to be corrected to a datum. Give its "
            "elevation as `preprocess.flat_datum`, or the topography is corrected for twice."
        )
