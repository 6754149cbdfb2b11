"""The tables of corrections by eye. `crs view` writes them, and so may a user."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from crs.io.tables.columns import Column
from crs.io.tables.first_breaks import BREAK_TIME
from crs.io.tables.guide import TWO_WAY_TIME
from crs.io.tables.headings import LENGTH, TIME, WORD
from crs.io.tables.reader import DISTANCE, read_table, refuse_fractions, refuse_rows
from crs.io.tables.stations import CHANNEL, RECORDED_SHOT

ACTION = Column("action", WORD, "edit")
MUTE_KIND = Column("kind", WORD, "mute type")
MUTE_TIME = Column("time", TIME, "t")
OFFSET = Column("offset", LENGTH)
ACROSS = Column("y", LENGTH)


def read_trace_edits(path: Path) -> pd.DataFrame:
    """Read `shot`, `channel`, and the `action`: kill or reverse."""
    table = read_table(path, [RECORDED_SHOT, CHANNEL, ACTION])
    refuse_fractions(path, table, [RECORDED_SHOT, CHANNEL])
    _refuse_other_words(path, table["action"], "kill", "reverse")
    return table


def read_break_edits(path: Path, end: float) -> pd.DataFrame:
    """Read `shot`, `channel` and `time`, for records that `end` at so many seconds. NaN is no break."""
    time = replace(BREAK_TIME, hints="time t pick break")
    table = read_table(path, [RECORDED_SHOT, CHANNEL], [time])
    refuse_fractions(path, table, [RECORDED_SHOT, CHANNEL])
    refuse_rows(path, table.duplicated(["shot", "channel"]), "this trace has a row above. Keep one of them.")
    table["time"] = table.get("time", float("nan"))
    _refuse_late_times(path, table["time"], end)
    return table


def read_mutes(path: Path, end: float) -> pd.DataFrame:
    """Read the `kind` (top or tail), the source's `x`, and the `offset` and `time` of each point."""
    table = read_table(path, [MUTE_KIND, DISTANCE, OFFSET, MUTE_TIME])
    _refuse_other_words(path, table["kind"], "top", "tail")
    refuse_rows(path, table["offset"] < 0, "mutes hold for both sides of a shot. Give offsets from 0 up.")
    repeated = table.duplicated(["kind", "x", "offset"])
    refuse_rows(path, repeated, "this offset has another time above. Keep one of them.")
    _refuse_late_times(path, table["time"], 2 * end)  # a mute may run off the record's end
    return table


def read_pick_edits(path: Path, end: float) -> pd.DataFrame:
    """Read `x`, a volume's `y`, `time`, and the `action`: reject or restore."""
    table = read_table(path, [DISTANCE, TWO_WAY_TIME, ACTION], [ACROSS])
    _refuse_other_words(path, table["action"], "reject", "restore")
    _refuse_late_times(path, table["time"], end)
    return table


def _refuse_other_words(path: Path, words: pd.Series, one: str, other: str) -> None:
    refuse_rows(path, ~words.isin([one, other]), f"`{words.name}` must be {one} or {other}.")


def _refuse_late_times(path: Path, times: pd.Series, latest: float) -> None:
    refuse_rows(path, times.abs() > latest, "the time is far beyond the record. Give seconds, or `time_ms`.")
