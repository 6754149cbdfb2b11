"""Users' tables of shots, receivers, statics and bad traces."""

from pathlib import Path

import numpy as np
import pandas as pd

from crs.core.messages import CrsError, warn
from crs.formats.tables import read_table
from crs.geometry.spreads import Spreads

ALIASES = {
    "x": ("easting", "east", "longitude", "lon", "long"),
    "y": ("northing", "north", "latitude", "lat"),
    "depth": ("source_depth", "shot_depth", "hole_depth"),
    "first_receiver": ("first_station", "first_geophone"),
    "channels": ("channel_count", "number_of_channels", "n_channels"),
}
LENGTHS = ["x", "y", "elevation", "depth"]
COUNTS = ["shot", "channel", "first_channel", "channels"]


def read_spreads(shots: Path, receivers: Path, unit: float, channels: int) -> Spreads:
    """`unit` is in metres, for lengths whose heading names none. `channels` is the data's highest channel.

    A shot has a row for each unbroken run of receivers: `channels` of them from `first_receiver` on, in the
    order of their numbers, are recorded from `first_channel` on.
    """
    extras = ["depth", "uphole_ms", "first_receiver", "first_channel", "channels"]
    fired, laid = (
        _read(shots, "shot", extras, unit),
        _read(receivers, "station", [], unit).sort_values("station"),
    )
    if (twice := laid["station"].duplicated()).any():
        raise CrsError(f"{receivers}, line {twice.idxmax()}: this station is also listed with other values.")
    if "first_receiver" not in fired and len(laid) != channels:
        raise CrsError(
            f"{shots} needs a column `first_receiver`, the station of each shot's first channel, because "
            f"the data have {channels} channels and {receivers} has {len(laid)} stations."
        )
    in_degrees = laid.attrs["headings"]["x"].startswith("lon")
    links = _channels(shots, fired, laid["station"].to_numpy(), channels)
    return Spreads(_points(fired), _points(laid), links, f"{shots} and {receivers.name}", in_degrees)


def _read(path: Path, key: str, extras: list[str], unit: float) -> pd.DataFrame:
    table = read_table(path, [key, "x"], ["y", "elevation", "static_ms", *extras], ALIASES).drop_duplicates()
    table = table.dropna(axis=1, how="all")
    _check_whole(path, table)
    if "elevation" not in table:
        warn(f"{path} has no `elevation` column. Elevations are taken from the trace headers.")
    for name in {"y", "elevation", "first_receiver"} & set(table):
        if (blank := table[name].isna()).any():
            raise CrsError(
                f"{path}, line {blank.idxmax()}: `{name}` is empty. Fill it in, or delete the line."
            )
    angles = ["x", "y"] if table.attrs["headings"].get("x", "").startswith("lon") else []
    table.attrs["headings"].setdefault("x", "x")
    for name in set(LENGTHS) & set(table) - {*table.attrs["units"], *angles}:
        table[name] *= unit
    return table


def _check_whole(path: Path, table: pd.DataFrame) -> None:
    for name in (name for name in COUNTS if name in table):
        values = table[name].dropna()
        if (wrong := (values % 1 != 0) | (values.abs() >= 2**31)).any():
            raise CrsError(
                f"{path}, line {wrong.idxmax()}: `{name}` must be a whole number below 2,147,483,648."
            )


def _points(table: pd.DataFrame) -> pd.DataFrame:
    names = {"shot": "station", "x": "easting", "y": "northing", "static_ms": "static", "uphole_ms": "uphole"}
    points = (
        table.filter(["shot", "station", *LENGTHS, "static_ms", "uphole_ms"]).rename(columns=names).fillna(0)
    )
    points[points.columns.intersection(["static", "uphole"])] /= 1e3
    return points.assign(northing=points.get("northing", 0.0)).reset_index(drop=True)


def _channels(path: Path, shots: pd.DataFrame, stations: np.ndarray, highest: int) -> pd.DataFrame:
    defaults = {"first_receiver": stations[0], "first_channel": 1, "channels": highest}
    runs = shots.reindex(columns=["shot", *defaults]).fillna(defaults)
    parts = []
    for source, (line, shot, station, first_channel, count) in enumerate(runs.itertuples()):
        if station not in stations:
            raise CrsError(
                f"{path}, line {line}: the first receiver, {station:g}, is not in the receiver table."
            )
        first = int(np.searchsorted(stations, station))
        rows = np.arange(first, min(first + int(count), stations.size))
        parts.append(np.column_stack(np.broadcast_arrays(shot, first_channel + rows - first, source, rows)))
    return pd.DataFrame(
        np.concatenate(parts).astype(np.int64), columns=["shot", "channel", "source", "receiver"]
    )


def read_statics(path: Path) -> pd.DataFrame:
    """`shift` in seconds, `kind` if given, and `easting` with `northing`, or `station`, or `x`.

    The file has `static_ms`, which is added to the times, or `delay_ms`, which is subtracted.
    """
    aliases = {"static_ms": ["delay_ms"], "kind": ["type"], "station": ["shot", "point"]}
    places = ["easting", "northing", "station", "x", "y"]
    table = read_table(path, ["static_ms"], ["kind", *places], aliases, text=["kind"]).dropna(
        axis=1, how="all"
    )
    table["shift"] = table["static_ms"] / (
        -1e3 if table.attrs["headings"].get("static_ms") == "delay" else 1e3
    )
    if "easting" not in table and {"x", "y"} <= set(table):
        table = table.rename(columns={"x": "easting", "y": "northing"})
    keys = next(
        (key for key in (["easting", "northing"], ["station"], ["x"]) if set(key) <= set(table)), None
    )
    if keys is None:
        raise CrsError(
            f"{path} needs `easting` and `northing`, or `station`, or `x`, to say where each static is."
        )
    if (blank := table[keys].isna().any(axis=1)).any():
        raise CrsError(
            f"{path}, line {blank.idxmax()}: `{keys[0]}` is empty. Fill it in, or delete the line."
        )
    return table[[*keys, "shift"]].assign(**_kinds(path, table))


def _kinds(path: Path, table: pd.DataFrame) -> dict[str, pd.Series]:
    if "kind" not in table:
        return {}
    words = dict.fromkeys(["source", "shot", "src", "s"], "source")
    kinds = table["kind"].map(words | dict.fromkeys(["receiver", "geophone", "rec", "r", "g"], "receiver"))
    if (unknown := kinds.isna()).any():
        raise CrsError(f"{path}, line {unknown.idxmax()}: `kind` must be source or receiver.")
    return {"kind": kinds}


def read_trace_list(path: Path) -> pd.DataFrame:
    """`shot` and `channel`; an empty channel stands for the whole shot."""
    table = read_table(path, ["shot"], ["channel"], {"channel": ["trace", "chan"]})
    _check_whole(path, table)
    return table.reindex(columns=["shot", "channel"])
