"""Coordinates that cannot be what they claim: floats read as integers, and degrees taken for metres."""

import numpy as np
import pandas as pd

from crs.core.messages import CrsError, warn
from crs.geometry.binning import KINDS
from crs.geometry.offsets import PLACES, offset_ratio
from crs.geometry.origin import Origin

COORDINATE_UNITS = {"length": 1, "arc_seconds": 2, "degrees": 3, "dms": 4}  # their codes in SEG-Y
ANGULAR_UNITS = {code: unit for unit, code in COORDINATE_UNITS.items() if unit != "length"}
LARGEST_COORDINATE = 1e8  # m: beyond every map grid, those with the zone's number before the easting included
POLE = 1e7  # m from the equator, which few grids exceed
SMALLEST_FLOAT = 0.01  # m: the bits of ordinary integers make floats far smaller than this
CLOSEST = 0.02  # between stations: as metres less than a geophone's width, and as degrees 2 km
WIDEST_SURVEY = 2.0  # degrees that a survey spans: 200 km
MAP_ORIGIN = 10_000.0  # m: a map grid keeps its origin farther than this from any survey


def check_floats(headers: pd.DataFrame, origin: Origin, example: str) -> None:
    """Stop, or warn, where the bits of header coordinates are those of floats.

    Large integers look the same, so the offsets or the size of the Earth must tell against them too.
    `example` is the value of `input.header_bytes` that would read them.
    """
    if not origin.movable:
        return
    scalar = headers[["coordinate_scalar"]].to_numpy(float)
    places = headers[PLACES].to_numpy()
    stored = np.rint(places * np.where(scalar < 0, -scalar, 1 / np.maximum(scalar, 1)))
    if not stored.any() or not np.abs(stored).max() < 2**31:
        return
    floats = stored.astype(np.int32).view(np.float32)
    size = np.abs(floats[stored != 0])
    if not ((size > SMALLEST_FLOAT) & (size < LARGEST_COORDINATE)).all() or offset_ratio(headers) == 1:
        return
    largest = np.unravel_index(np.argmax(np.abs(places)), places.shape)
    message = (
        f"{origin.name}: the coordinates look like IEEE floats: {places[largest]:,.0f} m would be "
        f"{floats[largest]:,.1f}. Set `input.header_bytes: {{{example}}}`, or the same with ibm32, and check "
        "`input.coordinate_scalar`."
    )
    as_floats = headers.assign(**dict(zip(PLACES, floats.astype(float).T, strict=True)))
    if offset_ratio(as_floats) == 1 or abs(places[largest]) > LARGEST_COORDINATE:
        raise CrsError(message)
    if abs(places[largest]) > POLE:
        warn(message)


def check_on_earth(headers: pd.DataFrame, origin: Origin) -> None:
    if (largest := headers[PLACES].abs().max(axis=None)) > LARGEST_COORDINATE:
        raise CrsError(
            f"{origin.name}: coordinates reach {largest:,.0f} m, which is more than twice around the Earth. "
            f"{origin.length_remedy}."
        )


def look_like_degrees(points: np.ndarray) -> bool:
    """Tell whether (easting, northing) rows can be longitude and latitude, and are too close for metres."""
    points = np.unique(points[points.all(axis=1)], axis=0)
    if len(points) < 3 or not _in_degree_range(points).all() or np.abs(points).max() < 0.5:
        return False
    from scipy.spatial import KDTree

    # Two places may nearly coincide, as a shot does with a geophone, so take the second neighbour.
    return bool(np.median(KDTree(points).query(points, k=[3])[0]) < CLOSEST)


def check_one_unit(headers: pd.DataFrame, origin: Origin) -> None:
    """Stop where some positions are angles and others lengths, whose map projection is unknown."""
    points = headers[PLACES].to_numpy().reshape(-1, len(KINDS), 2)
    placed = points.any(axis=2)
    angular = _angles_among_lengths(
        points, placed, headers["coordinate_units"].isin(ANGULAR_UNITS).to_numpy()
    )
    if angular is None:
        return

    def example(chosen: np.ndarray) -> str:
        trace, end = np.argwhere(chosen & placed)[0]
        east, north = points[trace, end]
        return f"the {KINDS[end]} of trace {headers.index[trace] + 1} at ({east:.9g}, {north:.9g})"

    raise CrsError(
        f"{origin.name}: some positions look like degrees or other angles, such as {example(angular)}, and "
        f"others like metres, such as {example(~angular)}. Give all in one system, or set "
        "`input.coordinate_units: length` if they are."
    )


def _in_degree_range(points: np.ndarray) -> np.ndarray:
    return (np.abs(points[..., 0]) <= 360) & (np.abs(points[..., 1]) <= 90)


def _angles_among_lengths(points: np.ndarray, placed: np.ndarray, labelled: np.ndarray) -> np.ndarray | None:
    """Mark the positions that are angles, as (trace, end). Return None unless only some are."""
    for angular in (_in_degree_range(points) & points.all(axis=2), labelled[:, None] & placed):
        angles, lengths = points[angular], points[~angular & placed]
        if angles.size and lengths.size:
            gap = np.maximum(
                lengths.min(axis=0) - angles.max(axis=0), angles.min(axis=0) - lengths.max(axis=0)
            )
            if gap.max() > MAP_ORIGIN:
                return angular
    # Beside a local grid, only their closeness gives degrees away.
    by_kind = np.array([look_like_degrees(points[:, end]) for end in range(len(KINDS))])
    if by_kind.sum() == 1:
        lengths = points[~by_kind & placed]
        if lengths.size and np.abs(lengths - points[by_kind & placed][0]).max() > WIDEST_SURVEY:
            return by_kind & placed
    return None
