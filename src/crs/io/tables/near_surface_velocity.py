"""The config's `near_surface_velocity` at any places: along x, or from a map."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from crs.core.messages import CrsError
from crs.io.tables.headings import LENGTH
from crs.io.tables.places import EASTING, NORTHING
from crs.io.tables.reader import DISTANCE, VELOCITY, near_surface_velocity, read_table, refuse_velocities
from crs.io.tables.sheet import named_columns

MAP_COLUMNS = [replace(EASTING, instead_of="", quantity=LENGTH), replace(NORTHING, quantity=LENGTH)]
ON_MAP = [column.name for column in MAP_COLUMNS]


def given_velocity(setting: float | list[tuple[float, float]] | Path, places: pd.DataFrame) -> np.ndarray:
    """Return m/s at places with `x`, `easting` and `northing`."""
    if isinstance(setting, Path) and _is_map(setting):
        return _from_map(setting, places[ON_MAP].to_numpy())
    return near_surface_velocity(setting, places["x"].to_numpy())


def _is_map(path: Path) -> bool:
    """Tell whether a table has map coordinates and no `x`. The profile's reader names any faults."""
    try:
        names = named_columns(path, MAP_COLUMNS, [DISTANCE, VELOCITY])
    except CrsError:
        return False
    return names.issuperset(ON_MAP) and "x" not in names


def _from_map(path: Path, places: np.ndarray) -> np.ndarray:
    """Interpolate linearly between the table's points, and take the nearest one outside them."""
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    table = read_table(path, [*MAP_COLUMNS, VELOCITY]).drop_duplicates()
    refuse_velocities(path, table, ON_MAP)
    centre, size = places.mean(axis=0), np.ptp(places, axis=0).max()
    points, places = table[ON_MAP].to_numpy() - centre, places - centre
    velocity = table["velocity"].to_numpy()
    if np.linalg.norm(np.clip(0, points.min(axis=0), points.max(axis=0))) > 2 * size:
        raise CrsError(
            f"{path}: its points lie far from the survey, whose middle is at easting {centre[0]:.7g} and "
            f"northing {centre[1]:.7g}. Give the survey's map coordinates, in metres."
        )
    nearest = griddata(points, velocity, places, "nearest")
    try:
        between = griddata(points, velocity, places)
    except QhullError:  # too few points, or all in a row
        return nearest
    return np.where(np.isnan(between), nearest, between)
