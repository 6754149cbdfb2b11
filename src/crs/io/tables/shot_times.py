"""When each shot was fired, and where each node stood."""

import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from crs.core.clocks import GPS_EPOCH, SECOND, from_gps, zone_of
from crs.core.messages import CrsError, some_of, warn
from crs.io.tables.columns import Column
from crs.io.tables.headings import NAME, words
from crs.io.tables.reader import read_table, refuse_fractions, refuse_rows, take_columns
from crs.io.tables.sheet import read_sheet
from crs.io.tables.stations import RECORDED_SHOT, STATION

FIRED = Column("time", NAME, "shot_time timestamp datetime utc utc_time time_utc gps_time time_gps")
DATE = Column("date", NAME)
NODE = Column("node", NAME, "serial serial_number sn unit", "sensor code")
LAID, LIFTED = Column("start", NAME, "from deployed"), Column("end", NAME, "to until retrieved")
# The year comes first, since 01/02/2024 has two meanings.
DATE_AND_TIME = re.compile(
    r"\d{4}[-/]\d\d?[-/]\d\d?[T ]+\d\d?:\d\d(:\d\d(\.\d+)?)? ?(Z|UTC|[-+]\d\d(:?\d\d)?)?"
)
COUNTED_SECONDS = re.compile(r"\d{9,10}(\.\d+)?")


def read_shot_times(path: Path, clock: str | None) -> pd.DataFrame:
    """Read `shot`, and its `time` as in `crs.core.clocks`. Their heading may name the `clock`."""
    sheet = read_sheet(path, [RECORDED_SHOT, FIRED], [DATE])
    table = take_columns(sheet, [RECORDED_SHOT, FIRED], [DATE])
    refuse_fractions(path, table, [RECORDED_SHOT])
    refuse_rows(
        path, table["shot"].duplicated(), "this shot has another time above. Give each its own number."
    )
    for named in {"utc", "gps"} & set(words(sheet.heading(FIRED))):
        if clock and clock.lower() != named:
            raise CrsError(
                f"{path} has `{sheet.heading(FIRED)}`, but `input.clock` is {clock}. Remove that key."
            )
        clock = named
    written = table["date"] + " " + table["time"] if "date" in table else table["time"]
    return pd.DataFrame({"shot": table["shot"].astype(np.int64), "time": _instants(path, written, clock)})


def read_nodes(path: Path, clock: str | None) -> pd.DataFrame:
    """Read `node` and `station`, and the `start` and `end` of its stay, which may be open."""
    table = read_table(path, [NODE, replace(STATION, loose="")], [LAID, LIFTED])
    limits = np.iinfo(np.int64)
    for name, unstated in (("start", limits.min), ("end", limits.max)):
        written = table.get(name, pd.Series("", table.index))
        table[name] = _instants(path, written[written != ""], clock).reindex(table.index, fill_value=unstated)
    return table


def stations_of_nodes(traces: pd.DataFrame, nodes: pd.DataFrame | None, source: Path | str) -> pd.DataFrame:
    """Give traces their `node_station`. They have `shot`, `time`, `node`, and their headers' `station`."""
    remedy = "Say where each node stood in `input.nodes`, with `start` and `end` for one that was moved."
    if nodes is not None:
        listed = nodes.assign(key=_serials(nodes["node"])).drop(columns="node")
        traces = traces.assign(key=_serials(traces["node"])).drop(columns="station")
        unlisted = traces["node"][~traces["key"].isin(listed["key"])].unique()
        traces = traces.merge(listed, on="key")
        traces = traces[traces["time"].between(traces["start"], traces["end"])]
        if traces.empty:
            raise CrsError(
                f"{source} lists no node at the time of a shot. The files have {some_of(list(unlisted))}."
            )
        if unlisted.size:
            warn(f"{source} lacks {unlisted.size:,} nodes, which are left out: {some_of(list(unlisted))}.")
    if (unplaced := traces["node"][traces["station"].isna()]).size:
        raise CrsError(f"{source}: the node {unplaced.iloc[0]} has no station number. {remedy}")
    for same, fault in (("station", "two nodes at one station"), ("node", "one node at two stations")):
        if len(twice := traces[traces.duplicated(["shot", same])]):
            first = twice.iloc[0]
            which = f"node {first['node']}, station {first['station']:g}, shot {first['shot']}"
            raise CrsError(f"{source} puts {fault} ({which}). {remedy}")
    return traces.rename(columns={"station": "node_station"})


def _serials(names: pd.Series) -> pd.Series:
    """Without what a spreadsheet adds to a number, or takes from it."""
    return names.str.replace(r"^0+|\s|\.0+$", "", regex=True)


def _instants(path: Path, written: pd.Series, clock: str | None) -> pd.Series:
    instants = []
    for line, text in written.items():
        try:
            instants.append(_instant(text.replace(",", "."), clock))
        except ValueError as error:
            raise CrsError(f"{path}, line {line}: {text[:40]!r} {error}.") from None
    return pd.Series(instants, written.index, np.int64)


def _instant(text: str, clock: str | None) -> int:
    is_gps = (clock or "").lower() == "gps"
    unknown_clock = "does not say by which clock. Set `input.clock` to utc, gps or a time zone"
    if COUNTED_SECONDS.fullmatch(text):
        if not clock:
            raise ValueError(unknown_clock)
        count = int(Decimal(text) * SECOND)
        return from_gps(GPS_EPOCH + count) if is_gps else count
    time = pd.to_datetime(text, errors="coerce", yearfirst=True) if DATE_AND_TIME.fullmatch(text) else None
    if time is None or pd.isna(time) or not 1970 < time.year < 2200:
        raise ValueError("is no date and time. Write the year first, as in 2024-05-08 14:06:00.1234")
    if time.tzinfo is None:
        if not clock:
            raise ValueError(unknown_clock)
        time = time.tz_localize(zone_of(clock), ambiguous="NaT", nonexistent="NaT")
        if pd.isna(time):
            raise ValueError(f"falls in a change of summer time in {clock}. Add its offset, such as +02:00")
    return from_gps(time.value) if is_gps else time.value
