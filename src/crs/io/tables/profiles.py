"""The position of each profile in a table of velocity against time or depth."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from crs.core.messages import CrsError, warn
from crs.geometry.cdps import CdpNumbers
from crs.io.tables.columns import Column
from crs.io.tables.headings import LABEL
from crs.io.tables.reader import DISTANCE, read_table
from crs.io.tables.sheet import named_columns

# What velocity analyses are listed by, other than the distance along the line.
POSITIONS = (
    "x y cdp cdps cmp cmps cdpx cmpx bin midpoint ensemble gather trace station stn sp shot shotpoint ffid "
    "line inline iline il crossline xline xl easting northing east north longitude latitude lon lat "
    "location loc position distance well borehole profile function"
)
CDP = Column("cdp", LABEL, "cmp")


def read_profiles(path: Path, axis: Column, values: Column, cdps: CdpNumbers | None) -> pd.DataFrame:
    """Read `values` along an `axis`, and perhaps each profile's `x`, which may be given as a `cdp` number."""
    named = named_columns(path, [axis, values], [DISTANCE, CDP])
    if cdps is None or DISTANCE.name in named or CDP.name not in named:
        return read_table(path, [axis, values], [position_of_profiles(axis)], own="cdp easting northing")
    table = read_table(path, [axis, values], [CDP])
    numbers = table.pop("cdp").ffill() if "cdp" in table else None  # often only a profile's first row has one
    if numbers is None:
        return table
    table["x"] = cdps.place(numbers.to_numpy())
    known = f"{cdps.whose} CDP numbers run from {cdps.x.index[0]} to {cdps.x.index[-1]}"
    if table["x"].isna().all():
        raise CrsError(
            f"{path} has CDPs {numbers.min():g} to {numbers.max():g}, but {known}. Give `x` instead."
        )
    if beyond := int(table["x"].isna().sum()):
        warn(f"{path}: {beyond:,} rows lie off the line, and are not used: {known}.")
    return table.dropna(subset="x")


def position_of_profiles(axis: Column) -> Column:
    """Return the optional column `x` of a table whose profiles run along `axis`.

    Without it all rows are one profile, so a column that tells several apart must not be left out.
    """

    def separates_profiles(cells: pd.Series, table: pd.DataFrame) -> bool:
        """Tell whether the axis starts again just where the cells change, and nowhere else."""
        labels = cells.mask(cells == "").ffill().fillna("")  # often only a profile's first row has one
        changes = (labels != labels.shift()).iloc[1:]
        steps = table[axis.name].diff().iloc[1:]
        within, between = steps[~changes], steps[changes]
        if within.empty:
            return False
        if (within > 0).all():
            return bool((between <= 0).any())
        return bool((within < 0).all() and (between >= 0).any())

    return replace(
        DISTANCE,
        hints=POSITIONS,
        resembles=separates_profiles,
        relative=True,
        remedy="Give each profile's position as `x`, in metres along the line, or keep one profile.",
    )
