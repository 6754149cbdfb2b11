"""From source and receiver positions to stations, midpoints and bins."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.core.messages import CrsError, some_of, warn
from crs.core.survey import Grid
from crs.geometry.crooked import crooked_grid
from crs.geometry.line import bin_number, line_grid
from crs.geometry.volume import receiver_lines, volume_grid

KINDS = ("source", "receiver")
# Header fields that preprocessing needs, and that are carried along if they hold anything.
CARRIED = [
    "source_static", "receiver_static", "applied_static", "source_uphole",
    "source_station", "receiver_station", "cdp",
]  # fmt: skip
SHORTEST_RECORD = 4  # traces, on average: shorter runs mean that the input is not in shot order


class Geometry(NamedTuple):
    """The tables of a `Survey`, with the traces still in the input's order.

    `traces` also has `row`, the trace's place in the input, and `record`, which numbers the shot records
    from 0 whatever their field numbers are.
    """

    traces: pd.DataFrame
    stations: pd.DataFrame
    grid: Grid

    def in_words(self, stations: np.ndarray) -> str:
        """Say where some stations are. They are given by their rows or by a mask."""
        axes = self.grid.axes
        points = self.stations[axes].to_numpy()[stations]
        places = ["/".join(f"{value:.6g}" for value in point) for point in points]
        return f"{'/'.join(axes)} = {some_of(places)} m"


def bin_traces(headers: pd.DataFrame, config: GeometryConfig, curve: np.ndarray | None = None) -> Geometry:
    """Find the stations, midpoints and bins. The index of `headers` is each trace's place in the input.

    `headers` needs `easting` and `northing` after `source_` and `receiver_`. It may have their `elevation`
    (of the ground), `source_depth`, `shot`, `channel`, `file`, and the `epsg` of projected coordinates.
    `curve` holds the points of the file that `geometry.crooked` may name.
    """
    stations, source, receiver = find_stations(headers)
    traces = pd.DataFrame({"row": headers.index.to_numpy(), "source": source, "receiver": receiver})
    traces = traces.assign(**_records(headers, traces))
    if config.crooked:
        grid = crooked_grid(traces, stations, config, curve)
    else:
        grid = (volume_grid if config.is_volume else line_grid)(traces, stations, config)
    projected = int(headers["epsg"].iloc[0]) if "epsg" in headers else 0
    if projected and config.epsg not in (None, projected):
        raise CrsError(
            f"longitude and latitude were projected to EPSG:{projected}, but `geometry.epsg` is "
            f"{config.epsg}. Remove that key."
        )
    grid = grid._replace(epsg=projected or config.epsg or 0)
    x, y = grid.from_map(stations["easting"].to_numpy(), stations["northing"].to_numpy())
    stations.insert(1, "x", x)
    stations.insert(2, "y", y)
    if grid.is_volume:
        stations["line"] = receiver_lines(stations, grid)
    stations, traces = _along_line(stations, traces)
    carried = {name: headers[name].to_numpy() for name in CARRIED if name in headers and headers[name].any()}
    if "pilot" in headers:
        carried["pilot"] = headers["pilot"].to_numpy()
    return Geometry(traces.assign(**_midpoints(traces, stations, grid), **carried), stations, grid)


def find_stations(headers: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Return the distinct stations, and each trace's source row and receiver row among them."""
    tables: list[pd.DataFrame] = []
    rows = []
    for kind in KINDS:
        names = ["easting", "northing", "elevation", "depth"]
        places = headers.reindex(columns=[f"{kind}_{name}" for name in names], fill_value=0.0)
        places = places.set_axis(names, axis=1).astype(float)
        number = places.round(4).groupby(names, sort=False).ngroup().to_numpy()
        rows.append((number + sum(map(len, tables))).astype(np.int32))
        _, firsts = np.unique(number, return_index=True)
        tables.append(places.iloc[firsts].assign(kind=kind)[["kind", *names]])
    return pd.concat(tables, ignore_index=True), rows[0], rows[1]


def _along_line(stations: pd.DataFrame, traces: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sort the sources, then the receivers, by x, so that the order of the input does not matter.

    A volume's receivers go line by line, so that neighbours in the table are neighbours on the ground.
    """
    keys = [stations[name].round(4) for name in ("depth", "elevation", "y", "x", "line") if name in stations]
    order = np.lexsort((*keys, stations["kind"] == "receiver"))
    rank = np.argsort(order).astype(np.int32)
    renumbered = {kind: rank[traces[kind].to_numpy()] for kind in KINDS}
    return stations.iloc[order].reset_index(drop=True), traces.assign(**renumbered)


def _records(headers: pd.DataFrame, traces: pd.DataFrame) -> dict[str, np.ndarray]:
    """Number the records. Each is one firing: a field number at one source, with each receiver once."""
    numbers = headers.reindex(columns=["shot", "channel", "file"], fill_value=0).reset_index(drop=True)
    keys = traces[["source", "receiver"]].assign(shot=numbers["shot"])
    keys["run"] = _runs(keys.assign(channel=numbers["channel"], file=numbers["file"]))
    keys["repeat"] = keys.groupby(["shot", "source", "run", "receiver"], sort=False).cumcount()
    record = keys.groupby(["shot", "source", "run", "repeat"], sort=False).ngroup()
    shot, channel = numbers["shot"], numbers["channel"]
    if not shot.any():
        shot = record + 1
        if "shot" in headers:
            warn("The headers have no shot numbers. Shots are told apart by position, and numbered from 1.")
    elif (repeats := record.nunique() - shot.nunique()) > 0:
        warn(
            f"{repeats:,} shots repeat another's number. They are told apart by position and order, and all "
            "used."
        )
    if not channel.any():
        channel = record.groupby(record).cumcount() + 1
    found = {"record": record, "shot": shot, "channel": channel}
    return {name: values.to_numpy(np.int32) for name, values in found.items()}


def _runs(traces: pd.DataFrame) -> pd.Series:
    """Tell apart the firings at one source that share a number, or have none, whatever their spreads.

    In shot order, a new file or a return to a lower channel begins one. A numbered shot that uses no
    channel or receiver twice stays whole, because two seismographs may have recorded it.
    """
    shot = ["shot", "source"]
    begins = traces[[*shot, "file"]].diff().ne(0).any(axis=1) | (traces["channel"].diff() < 0)
    if len(traces) < SHORTEST_RECORD * begins.sum():
        return pd.Series(0, traces.index)
    twice = traces.duplicated([*shot, "receiver"])
    twice |= traces.duplicated([*shot, "channel"]) & (traces["channel"] != 0) & begins
    several = twice.groupby([traces[key] for key in shot]).transform("any")
    by_file = (traces["file"] + 1).where(traces["shot"] == 0, 0)
    return begins.cumsum().where(several, by_file)


def _midpoints(traces: pd.DataFrame, stations: pd.DataFrame, grid: Grid) -> dict[str, np.ndarray]:
    """Only the midpoint is projected onto the line; the offset stays true (Heilmann, 2007, section 4.3)."""
    source, receiver = (traces[kind].to_numpy() for kind in KINDS)
    x, y = stations["x"].to_numpy(), stations["y"].to_numpy()
    height = (stations["elevation"] - stations["depth"]).to_numpy()
    half_x, half_y = (x[receiver] - x[source]) / 2, (y[receiver] - y[source]) / 2
    mid_x, mid_y = x[source] + half_x, y[source] + half_y
    half_offset = np.hypot(half_x, half_y)
    if grid.curve:  # distances along it are not those across a bend
        points = stations[["easting", "northing"]].to_numpy()
        mid_x, mid_y = grid.from_map(*((points[source] + points[receiver]) / 2).T)
        half_offset = np.hypot(*(points[receiver] - points[source]).T) / 2
    columns = {
        "cmp": bin_number(mid_x, grid.first_x, grid.size_x).clip(0, grid.count_x - 1),
        "x": mid_x,
        "y": mid_y,
        "half_offset": np.where(half_x < 0, -1, 1) * half_offset,
        "source_elevation": height[source],
        "receiver_elevation": height[receiver],
    }
    if grid.size_y:
        across = bin_number(mid_y, grid.first_y, grid.size_y).clip(0, grid.count_y - 1)
        columns |= {
            "cmp": columns["cmp"] * grid.count_y + across,
            "half_offset_x": half_x,
            "half_offset_y": half_y,
        }
    return columns
