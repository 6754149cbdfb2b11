"""First breaks and what follows from them, as files."""

from pathlib import Path

import pandas as pd

from crs.core.messages import CrsError
from crs.io.tables.columns import Column
from crs.io.tables.headings import TIME
from crs.io.tables.reader import read_table, refuse_fractions
from crs.io.tables.stations import CHANNEL, RECORDED_SHOT

BREAK = Column("time", TIME, "first_break pick t", "fb traveltime travel_time arrival")
WEIGHT = Column("weight", loose="quality confidence")
TRIGGER = Column("trigger", TIME)


def read_first_breaks(path: Path | None, end: float) -> pd.DataFrame | None:
    """A user's picks, on records that `end` at so many seconds. A time such as -999 is no pick."""
    if path is None:
        return None
    table = read_table(path, [RECORDED_SHOT, CHANNEL, BREAK], [WEIGHT, TRIGGER])
    refuse_fractions(path, table, [RECORDED_SHOT, CHANNEL])
    if table["time"].median() > end:
        raise CrsError(
            f"{path}: most times lie beyond the record's end, {end:g} s. Give seconds, or head the "
            "column `time_ms`."
        )
    if "weight" in table and (wrong := (table["weight"] < 0) | (table["weight"] > 1)).any():
        raise CrsError(f"{path}, line {wrong.idxmax()}: `weight` must be from 0 to 1.")
    return table.assign(time=table["time"].where(table["time"].between(-end, end)))
