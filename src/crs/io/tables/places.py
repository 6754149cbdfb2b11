"""The pairs of coordinates that a table of stations may have, and the choice between them."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from crs.core.messages import CrsError, warn
from crs.io.tables.columns import Column
from crs.io.tables.headings import ANGLE, COORDINATE, DEGREES, known_unit
from crs.io.tables.sheet import Sheet
from crs.io.tables.text import to_number


class Axes(NamedTuple):
    east: Column
    north: Column


def _holds_coordinates(cells: pd.Series, table: pd.DataFrame) -> bool:
    """Beside an easting that has no northing, any column of numbers may be the northing."""
    return all(to_number(cell) is not None for cell in cells.unique())


_NORTHERLY = "y north northing"
X = Column("x", COORDINATE, loose="distance position chainage")
Y = Column("y", COORDINATE, hints=_NORTHERLY, relative=True)
EASTING = Column("easting", COORDINATE, "east", "e utm_e utm_east utm_easting utm_x x_utm", instead_of="x")
NORTHING = Column(
    "northing",
    COORDINATE,
    "north",
    "n utm_n utm_north utm_northing utm_y y_utm",
    hints=_NORTHERLY,
    resembles=_holds_coordinates,
    relative=True,
)
LONGITUDE = Column("longitude", ANGLE, "lon long", "lng", instead_of="x")
LATITUDE = Column("latitude", ANGLE, "lat")

MAP = Axes(EASTING, NORTHING)
PLAIN = Axes(X, Y)
GEOGRAPHIC = Axes(LONGITUDE, LATITUDE)
# In order of preference: beside an easting, x is mostly the chainage, and angles have to be projected.
AXIS_PAIRS = (MAP, PLAIN, GEOGRAPHIC)


def shared_axes(shots: Sheet, receivers: Sheet) -> tuple[Axes, Axes]:
    """Choose the coordinates of both tables: the same pair if they have one in common."""
    for axes in AXIS_PAIRS:
        if shots.has(*axes) and receivers.has(*axes):
            return axes, axes
    for lone, other in ((shots, receivers), (receivers, shots)):
        only_chainage = lone.has(X) and not any(lone.has(north) for _, north in AXIS_PAIRS)
        if only_chainage and other.has(*PLAIN):
            return (_axes(shots), PLAIN) if lone is shots else (PLAIN, _axes(receivers))
        if only_chainage and other.has(X) and (other.has(*MAP) or other.has(*GEOGRAPHIC)):
            raise CrsError(
                f"{other.path} has map coordinates beside `x`, but {lone.path} has only `x`. Give both "
                "tables the same coordinates."
            )
    return _axes(shots), _axes(receivers)


def in_degrees(sheet: Sheet, axes: Axes) -> bool:
    """Tell whether the headings call the coordinates angles."""
    return axes == GEOGRAPHIC or known_unit(sheet.claim(axes.east).unit) in DEGREES


def _axes(sheet: Sheet) -> Axes:
    """Return the best whole pair, or else what is left where it can have only one meaning."""
    for axes in AXIS_PAIRS:
        if sheet.has(*axes):
            return axes
    easts = [east for east, _ in AXIS_PAIRS if sheet.has(east)]
    norths = [north for _, north in AXIS_PAIRS if sheet.has(north)]
    if not easts:
        raise CrsError(f"{sheet.path}: the coordinates are empty. Fill them in.")
    found = " and ".join(f"`{sheet.heading(column)}`" for column in easts + norths)
    if len(easts) > 1 or len(norths) > 1 or LONGITUDE in easts or LATITUDE in norths:
        raise CrsError(
            f"{sheet.path} has {found}, but no whole pair of coordinates. Give `easting` and `northing`, or "
            "`x` and `y`, or `longitude` and `latitude`."
        )
    if norths:
        warn(f"{sheet.path}: {found} are taken as a pair of map coordinates.")
        return Axes(easts[0], norths[0])
    if easts == [X]:
        return Axes(X, replace(Y, synonyms=NORTHING.name))  # so that a mistyped northing is noticed
    return MAP
