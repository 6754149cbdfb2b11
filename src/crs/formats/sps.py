"""SPS rev 0 and 2.1: source, receiver and relation files with fixed columns."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from crs.core.messages import CrsError
from crs.formats.headers import FOOT
from crs.formats.text import read_lines, to_number
from crs.geometry.spreads import Spreads

# First and last column, counted from 1: in rev 0, and in rev 2.1.
POINT = {
    "line": ((2, 17), (2, 11)),
    "station": ((18, 25), (12, 21)),
    "index": ((26, 26), (24, 24)),
    "static": ((29, 32), (27, 30)),
    "depth": ((33, 36), (31, 34)),
    "uphole": ((41, 42), (39, 40)),
    "easting": ((47, 55), (47, 55)),
    "northing": ((56, 65), (56, 65)),
    "elevation": ((66, 71), (66, 71)),
}
RELATION = {
    "shot": ((8, 11), (8, 15)),
    "line": ((14, 29), (18, 27)),
    "station": ((30, 37), (28, 37)),
    "index": ((38, 38), (38, 38)),
    "first_channel": ((39, 42), (39, 43)),
    "last_channel": ((43, 46), (44, 48)),
    "channel_step": ((47, 47), (49, 49)),
    "receiver_line": ((48, 63), (50, 59)),
    "first_receiver": ((64, 71), (60, 69)),
    "last_receiver": ((72, 79), (70, 79)),
    "receiver_index": ((80, 80), (80, 80)),
}
IF_BLANK = {
    "static": 0,
    "depth": 0,
    "uphole": 0,
    "elevation": 0,
    "index": 1,
    "receiver_index": 1,
    "channel_step": 1,
}
RECORDS = {"S": "source", "R": "receiver", "X": "relation"}
# A record is long and full of digits, unlike a title that begins with the same letter.
_RECORD = re.compile(r"[SRXsrx](?=(?:\D*\d){8})(?:(?=.{60})|(?![a-z]{2}))")

Lines = list[tuple[str, str]]  # where each is, and its text


def read_sps(paths: Sequence[Path], unit: float | None = None) -> Spreads:
    """`unit` is the files' unit of length in metres; by default, that of their H20 record."""
    records: dict[str, Lines] = {letter: [] for letter in RECORDS}
    for path in paths:
        for number, line in enumerate(read_lines(path), 1):
            if _RECORD.match(line.lstrip()):
                records[line.lstrip()[0].upper()].append((f"{path}, line {number}", line.lstrip()))
            elif unit is None and re.match(r"H20 .*\b(FEET|FOOT|FT)\b", line.upper()):
                unit = FOOT
    for letter, kind in RECORDS.items():
        if not records[letter]:
            raise CrsError(
                f"None of {', '.join(map(str, paths))} has SPS {kind} records, which begin with {letter}."
            )
    # Rev 2.1 leaves two columns blank after the point number, where rev 0 has its last digits.
    first = records["S"][0][1]
    revision = int(first[20:21] != " " and first[21:23] in ("  ", "00") and first[10:11] != " ")
    sources, receivers = (_points(records[letter], revision, unit or 1.0) for letter in "SR")
    channels = _channels(_parse(records["X"], RELATION, revision), sources, receivers)
    sources, receivers = (
        sources.drop(columns=["line", "index"]),
        receivers[["station", *list(POINT)[-3:], "static"]],
    )
    return Spreads(sources, receivers, channels, f"the SPS files {paths[0].with_suffix('.*')}")


def _parse(lines: Lines, fields: dict, revision: int) -> pd.DataFrame:
    rows = []
    for where, line in lines:
        row: dict = {}
        for name, columns in fields.items():
            first, last = columns[revision]
            cell = line[first - 1 : last].strip()
            value = to_number(cell) if cell else IF_BLANK.get(name)
            if name.endswith("line"):
                row[name] = cell.upper() if value is None else f"{value:.2f}"
            elif value is None or " " in cell:
                raise CrsError(
                    f"{where}: columns {first}-{last} should hold the {name.replace('_', ' ')} in SPS rev "
                    f"{('0', '2.1')[revision]}, but hold {cell!r}. SPS columns are fixed: keep all spaces."
                )
            else:
                row[name] = value
        rows.append(row)
    return pd.DataFrame(rows, index=[where for where, _ in lines])


def _points(lines: Lines, revision: int, unit: float) -> pd.DataFrame:
    points = _parse(lines, POINT, revision).drop_duplicates()
    if (twice := points.duplicated(["line", "station", "index"])).any():
        raise CrsError(
            f"{twice.idxmax()}: this point is listed above with other values. Give it a new index."
        )
    points[["depth", "easting", "northing", "elevation"]] *= unit
    points[["static", "uphole"]] /= 1e3
    return points.sort_values(["line", "index", "station"]).reset_index(drop=True)


def _channels(relations: pd.DataFrame, sources: pd.DataFrame, receivers: pd.DataFrame) -> pd.DataFrame:
    source_rows = {
        key: row
        for row, key in enumerate(zip(*(sources[k] for k in ("line", "station", "index")), strict=True))
    }
    lines, stations = receivers.groupby(["line", "index"]).indices, receivers["station"].to_numpy()
    parts = []
    for where, relation in zip(relations.index, relations.to_dict("records"), strict=True):
        source = source_rows.get((relation["line"], relation["station"], relation["index"]))
        if source is None:
            raise CrsError(f"{where}: source point {relation['station']:g} is not in the source file.")
        channels = np.arange(
            relation["first_channel"], relation["last_channel"] + 1, relation["channel_step"] or 1
        )
        line = lines.get((relation["receiver_line"], relation["receiver_index"]), np.zeros(0, int))
        ends = relation["first_receiver"], relation["last_receiver"]
        rows = line[(stations[line] >= min(ends)) & (stations[line] <= max(ends))][
            :: 1 if ends[0] <= ends[1] else -1
        ]
        if rows.size != channels.size:  # the spread may use every second station, say
            rows = rows[np.isin(stations[rows].round(2), np.linspace(*ends, channels.size).round(2))]
        if rows.size != channels.size:
            raise CrsError(
                f"{where}: {channels.size} channels lie on receiver points {ends[0]:g} to {ends[1]:g}, but "
                f"the receiver file has {rows.size} of those points."
            )
        parts.append(np.column_stack(np.broadcast_arrays(relation["shot"], channels, source, rows)))
    return pd.DataFrame(
        np.concatenate(parts).astype(np.int64), columns=["shot", "channel", "source", "receiver"]
    )
