"""Read a user's first breaks."""

from pathlib import Path

import pandas as pd

from crs.core.messages import CrsError, warn
from crs.geometry.binning import Geometry
from crs.io.tables.columns import Column
from crs.io.tables.headings import TIME
from crs.io.tables.reader import refuse_fractions, refuse_rows, take_columns
from crs.io.tables.refraction import by_position, on_traces
from crs.io.tables.sheet import read_sheet
from crs.io.tables.stations import CHANNEL, RECORDED_SHOT

BREAK_TIME = Column("time", TIME, "first_break pick t", "fb traveltime travel_time arrival")
BREAK_WEIGHT = Column("weight", loose="quality confidence")
TRIGGER = Column("trigger", TIME)
NO_PICK = (0.0, -1.0, -0.001)  # s: the marks of other programs, in seconds or in milliseconds


def read_first_breaks(path: Path | None, end: float, geometry: Geometry | None = None) -> pd.DataFrame | None:
    """Read first breaks for records that `end` at so many seconds. The marks for no pick become NaN.

    With a `geometry`, the files of refraction programs are read too.
    """
    if path is None:
        return None
    if geometry and (picks := by_position(path)) is not None:
        table = on_traces(path, picks, geometry)
    else:
        sheet = read_sheet(path, [RECORDED_SHOT, CHANNEL, BREAK_TIME], [BREAK_WEIGHT, TRIGGER])
        with_blanks = [BREAK_TIME] if sheet.has(BREAK_TIME) else []
        required = [RECORDED_SHOT, CHANNEL] if with_blanks else [RECORDED_SHOT, CHANNEL, BREAK_TIME]
        table = take_columns(sheet, required, [*with_blanks, BREAK_WEIGHT, TRIGGER])
    refuse_fractions(path, table, [RECORDED_SHOT, CHANNEL])
    is_mark = table["time"].isin(NO_PICK) & (table.get("weight", 1) != 0)
    if is_mark.any():
        warn(f"{path}: {is_mark.sum():,} times are 0 or -1, which is taken to mean no pick.")
    table["time"] = table["time"].mask(is_mark)
    if table["time"].median() > end:
        raise CrsError(
            f"{path}: most times lie beyond the record's end, {end:g} s. Give seconds, or head the "
            "column `time_ms`."
        )
    if "weight" in table:
        refuse_rows(path, (table["weight"] < 0) | (table["weight"] > 1), "`weight` must be from 0 to 1.")
    return table.assign(time=table["time"].where(table["time"].between(-end, end)))
