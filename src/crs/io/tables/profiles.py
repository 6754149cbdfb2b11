"""The position of each profile in a table of velocity against time or depth."""

from dataclasses import replace

import pandas as pd

from crs.io.tables.columns import Column
from crs.io.tables.reader import DISTANCE

# What velocity analyses are listed by, other than the distance along the line.
POSITIONS = (
    "x y cdp cdps cmp cmps cdpx cmpx bin midpoint ensemble gather trace station stn sp shot shotpoint ffid "
    "line inline iline il crossline xline xl easting northing east north longitude latitude lon lat "
    "location loc position distance well borehole profile function"
)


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
