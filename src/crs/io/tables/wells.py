"""Read users' check shots and formation tops."""

from pathlib import Path

import numpy as np
import pandas as pd

from crs.config.base import FASTEST
from crs.core.messages import CrsError
from crs.core.survey import Grid
from crs.io.tables.columns import Column
from crs.io.tables.headings import LENGTH, NAME, TIME
from crs.io.tables.near_surface_velocity import MAP_COLUMNS
from crs.io.tables.reader import DISTANCE, read_table, refuse_blanks, refuse_rows

DEPTH = Column("depth", LENGTH, "z tvdss")
ONE_WAY = Column("time", TIME, "owt one_way_time", "t")
TWO_WAY = Column("time", TIME, "twt two_way_time t0", "t twtt")
SLOWEST_MEAN = 3  # times slower than the near surface: more than any rock under a hard cap
NAMES = [
    Column("well", NAME, "borehole", "well_name"),
    Column("name", NAME, "top formation", "marker horizon"),
]


def read_wells(path: Path, time: Column, grid: Grid, reach: float) -> pd.DataFrame:
    """Return `well`, `name`, `x`, `y`, `depth` and `time`, indexed by line number.

    A well may lie `reach` metres beside a line or outside a survey's bins.
    """
    table = read_table(path, [DEPTH, time], [DISTANCE, *MAP_COLUMNS, *NAMES]).drop_duplicates()
    is_on_map = "easting" in table and "northing" in table
    if not is_on_map and (grid.is_volume or "x" not in table):
        other = "" if grid.is_volume else ", or `x` in metres along the line"
        raise CrsError(f"{path} does not say where its wells are. Give `easting` and `northing`{other}.")
    for name in ("easting", "northing") if is_on_map else ("x",):
        refuse_blanks(path, name, table[name].isna())
    x, y = grid.from_map(table["easting"], table["northing"]) if is_on_map else (table["x"], 0.0)
    table = table.assign(x=x, y=y)
    across = (grid.y[0], grid.y[-1]) if grid.is_volume else (0, 0)
    outside = np.hypot(table["x"] - table["x"].clip(*grid.x[[0, -1]]), table["y"] - table["y"].clip(*across))
    refuse_rows(
        path,
        outside > reach,
        f"this well lies over {reach:,.0f} m from the survey's bins. Correct its position, or delete the "
        "line.",
    )
    twice = table.duplicated(["x", "y", "depth"])
    refuse_rows(path, twice, "this depth of the well has another time above. Keep one of them.")
    names = {column.name: table.get(column.name, "") for column in NAMES}
    return table[["x", "y", "depth", "time"]].assign(**names)


def refuse_impossible_levels(path: Path, levels: pd.DataFrame, v0: np.ndarray) -> None:
    """Check the levels' mean velocities from the datum down, which shows most slips of unit or sign."""
    limits = np.min(v0) / SLOWEST_MEAN, FASTEST
    velocity = (levels["depth"] - levels["top"]) / levels["time"]
    refuse_rows(
        path,
        ~velocity.between(*limits) | (levels["time"] <= 0),
        f"this depth and time give no mean velocity from {limits[0]:,.0f} to {limits[1]:,.0f} m/s. Give "
        "`depth` in metres below elevation zero and `time` in seconds, and leave out levels above the "
        "floating datum.",
    )
