"""SPS rev 0 and 2.1: source, receiver and relation files with fixed columns."""

import re
from collections.abc import Sequence
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.messages import CrsError, log, warn
from crs.geometry.spreads import Spreads
from crs.io.tables.sps_header import Declaration, read_declaration
from crs.io.tables.text import read_lines, to_number

REVISIONS = ("0", "2.1")
# First and last column, counted from 1: in rev 0, and in rev 2.1.
POINT_FIELDS = {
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
RELATION_FIELDS = {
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
    "elevation": np.nan,
    "index": 1,
    "receiver_index": 1,
    "channel_step": 1,
}
INTEGER_FIELDS = {"shot", "first_channel", "last_channel", "channel_step"}
WIDE_FIELD = 6  # columns: numbers seldom fill such a field, so where they end shows how the file is aligned
SAMPLED = 20  # records of each file, to tell the likelier revision
RECORDS = {"S": "source", "R": "receiver", "X": "relation"}
# A record is long and full of digits, unlike a title that begins with the same letter.
_RECORD = re.compile(r"[SRXsrx](?=(?:\D*\d){8})(?:(?=.{60})|(?![a-z]{2}))")


class _Records(NamedTuple):
    """The records of one kind in one file, by line number."""

    path: Path
    letter: str
    lines: dict[int, str]
    declared: Declaration

    def fields(self, revision: str) -> dict[str, tuple[int, int]]:
        layout = RELATION_FIELDS if self.letter == "X" else POINT_FIELDS
        return {name: columns[REVISIONS.index(revision)] for name, columns in layout.items()}


def read_sps(paths: Sequence[Path], unit: float | None = None) -> Spreads:
    """Read SPS files. `unit` is their unit of length in metres; by default, the one that they declare."""
    groups = [group for path in dict.fromkeys(paths) for group in _read_records(path, unit)]
    for letter, kind in RECORDS.items():
        if not any(group.letter == letter for group in groups):
            raise CrsError(
                f"None of {', '.join(map(str, paths))} has SPS {kind} records, which begin with {letter}."
            )
    groups = _with_units(groups, unit)
    revisions, (sources, receivers, channels) = _in_fitting_revision(groups)
    for group, revision in zip(groups, revisions, strict=True):
        account = (
            f"{RECORDS[group.letter]} records of SPS rev {revision}, in units of {group.declared.unit:.9g} m"
        )
        log.info("%s: read %s.", group.path, account, extra={"columns": (str(group.path), account)})
        if group.declared.revision not in (None, revision):
            warn(
                f"{group.path} declares SPS rev {group.declared.revision} in H00, but its records fit only "
                f"rev {revision}, and are read so."
            )
    for points in (sources, receivers):
        if (blank := points["elevation"].isna()).any():
            warn(
                f"{blank.idxmax()}: the elevation is blank, and is taken as 0 ({blank.sum():,} such points)."
            )
    sources = sources.drop(columns=["line", "index"])
    receivers = receivers[["station", "easting", "northing", "elevation", "static"]]
    return Spreads(
        sources.fillna(0).reset_index(drop=True),
        receivers.fillna(0).reset_index(drop=True),
        channels,
        f"the SPS files {paths[0].with_suffix('.*')}",
    )


def _read_records(path: Path, unit: float | None) -> list[_Records]:
    lines = [line.strip() for line in read_lines(path)]
    declared = read_declaration(path, lines, unit)
    found: dict[str, dict[int, str]] = {}
    for number, line in enumerate(lines, 1):
        if _RECORD.match(line):
            found.setdefault(line[0].upper(), {})[number] = line
    return [_Records(path, letter, records, declared) for letter, records in found.items()]


def _with_units(groups: list[_Records], unit: float | None) -> list[_Records]:
    """Give a file that declares no units those of another, for often only one has a header."""
    declared = [group.declared for group in sorted(groups, key=lambda group: group.letter)]  # X comes last
    lender = next((other for other in declared if other.unit), Declaration(None, unit, None))
    completed = []
    for group in groups:
        own = group.declared
        horizontal = own.unit or lender.unit or 1.0
        vertical = own.vertical_unit or (lender.vertical_unit if horizontal == lender.unit else None)
        units = own._replace(unit=horizontal, vertical_unit=vertical or horizontal)
        completed.append(group._replace(declared=units))
    return completed


def _in_fitting_revision(groups: list[_Records]) -> tuple[tuple[str, ...], tuple[pd.DataFrame, ...]]:
    """Read each file in the revision of its H00, or else all in one that fits.

    Headers are copied from survey to survey, so H00 may be wrong. A wrong layout cannot pass, because the
    relation records must then find all their points.
    """
    likelier = min(REVISIONS, key=lambda revision: sum(_misfits(group, revision) for group in groups))
    stated = tuple(group.declared.revision or likelier for group in groups)
    faults = []
    for revisions in dict.fromkeys([stated, *((revision,) * len(groups) for revision in REVISIONS)]):
        try:
            return revisions, _tables(groups, revisions)
        except CrsError as fault:
            faults.append(fault)
    raise faults[0]


def _misfits(group: _Records, revision: str) -> int:
    """Count the fields of the first records that hold no number in this revision's columns."""
    return sum(
        _value(name, line[first - 1 : last].strip()) is None
        for line in list(group.lines.values())[:SAMPLED]
        for name, (first, last) in group.fields(revision).items()
    )


def _tables(groups: list[_Records], revisions: Sequence[str]) -> tuple[pd.DataFrame, ...]:
    """Return the sources, the receivers and the channels that link them."""
    parts: dict[str, list[pd.DataFrame]] = {letter: [] for letter in RECORDS}
    for group, revision in zip(groups, revisions, strict=True):
        table = _parse(group, revision)
        _check_alignment(group, revision)
        if group.letter != "X":
            table[["easting", "northing"]] *= group.declared.unit
            table[["depth", "elevation"]] *= group.declared.vertical_unit
            table[["static", "uphole"]] /= 1e3
        parts[group.letter].append(table)
    sources = _points(pd.concat(parts["S"]))
    receivers = _points(pd.concat(parts["R"]))
    return sources, receivers, _channels(pd.concat(parts["X"]), sources, receivers)


def _value(name: str, cell: str) -> float | str | None:
    """Return what a field holds, or None if that is impossible there."""
    number = to_number(cell) if cell else IF_BLANK.get(name)
    if name.endswith("line"):
        return cell.upper() if number is None else f"{number:.2f}"
    if number is None or " " in cell:
        return None
    if name in INTEGER_FIELDS and (number % 1 or "e" in cell.lower()):
        return None
    return number


def _parse(group: _Records, revision: str) -> pd.DataFrame:
    fields = group.fields(revision)
    rows = {}
    for number, line in group.lines.items():
        row = {name: _value(name, line[first - 1 : last].strip()) for name, (first, last) in fields.items()}
        for name, value in row.items():
            if value is None:
                raise _misplaced(group, number, revision, name)
        rows[f"{group.path}, line {number}"] = row
    return pd.DataFrame(list(rows.values()), index=list(rows))


def _check_alignment(group: _Records, revision: str) -> None:
    """Refuse a record that is cut or shifted against the others, even if its fields still hold numbers."""
    majority = len(group.lines) / 2
    usual_length = mode(map(len, group.lines.values()))
    for name, (first, last) in group.fields(revision).items():
        if name.endswith("line") or last - first + 1 < WIDE_FIELD:
            continue
        cells = {
            number: line[first - 1 : last].ljust(last - first + 1) for number, line in group.lines.items()
        }
        if sum(cell[-1].isdigit() for cell in cells.values()) <= majority:
            continue  # this writer does not align its numbers to the right
        usual_point = mode(cell.find(".") for cell in cells.values())
        for number, cell in cells.items():
            is_shifted = cell.find(".") != usual_point and len(group.lines[number]) != usual_length
            if cell.strip() and (is_shifted or not cell[-1].isdigit()):
                raise _misplaced(group, number, revision, name)


def _misplaced(group: _Records, number: int, revision: str, name: str) -> CrsError:
    first, last = group.fields(revision)[name]
    return CrsError(
        f"{group.path}, line {number}: columns {first}-{last} should hold the {name.replace('_', ' ')} in "
        f"SPS rev {revision}, but hold {group.lines[number][first - 1 : last]!r}. SPS columns are fixed: "
        "keep all spaces, and the whole line."
    )


def _points(points: pd.DataFrame) -> pd.DataFrame:
    points = points.drop_duplicates()
    if (twice := points.duplicated(["line", "station", "index"])).any():
        raise CrsError(
            f"{twice.idxmax()}: this point is listed above with other values. Give it a new index."
        )
    return points.sort_values(["line", "index", "station"])


def _channels(relations: pd.DataFrame, sources: pd.DataFrame, receivers: pd.DataFrame) -> pd.DataFrame:
    source_keys = zip(sources["line"], sources["station"], sources["index"], strict=True)
    source_rows = {key: row for row, key in enumerate(source_keys)}
    lines, stations = receivers.groupby(["line", "index"]).indices, receivers["station"].to_numpy()
    parts = []
    for where, relation in zip(relations.index, relations.to_dict("records"), strict=True):
        source = source_rows.get((relation["line"], relation["station"], relation["index"]))
        if source is None:
            raise CrsError(f"{where}: source point {relation['station']:g} is not in the source file.")
        channels = np.arange(
            relation["first_channel"], relation["last_channel"] + 1, relation["channel_step"] or 1
        )
        if not channels.size:
            raise CrsError(f"{where}: the last channel is below the first. Swap them, and their receivers.")
        line = lines.get((relation["receiver_line"], relation["receiver_index"]), np.zeros(0, int))
        ends = relation["first_receiver"], relation["last_receiver"]
        rows = line[(stations[line] >= min(ends)) & (stations[line] <= max(ends))]
        if ends[0] > ends[1]:
            rows = rows[::-1]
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
