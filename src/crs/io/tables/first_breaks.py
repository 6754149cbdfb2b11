"""Read a user's first breaks."""

from pathlib import Path

import pandas as pd

from crs.core.messages import CrsError
from crs.io.tables.columns import Column
from crs.io.tables.headings import TIME
from crs.io.tables.reader import read_table, refuse_fractions, refuse_rows
from crs.io.tables.stations import CHANNEL, RECORDED_SHOT

BREAK_TIME = Column("time", TIME, "first_break pick t", "fb traveltime travel_time arrival")
BREAK_WEIGHT = Column("weight", loose="quality confidence")
TRIGGER = Column("trigger", TIME)


def read_first_breaks(path: Path | None, end: float) -> pd.DataFrame | None:
    """Read first breaks for records that `end` at so many seconds. A time such as -999 becomes NaN."""
    if path is None:
        return None
    table = read_table(path, [RECORDED_SHOT, CHANNEL, BREAK_TIME], [BREAK_WEIGHT, TRIGGER])
    refuse_fractions(path, table, [RECORDED_SHOT, CHANNEL])
    if table["time"].median() > end:
        raise CrsError(
            f"{path}: most times lie beyond the record's end, {end:g} s. Give seconds, or head the "
            "column `time_ms`."
        )
    if "weight" in table:
        refuse_rows(path, (table["weight"] < 0) | (table["weight"] > 1), "`weight` must be from 0 to 1.")
    return table.assign(time=table["time"].where(table["time"].between(-end, end)))
