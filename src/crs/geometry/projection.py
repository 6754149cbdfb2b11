"""Map projections, by pyproj. It is imported late, since most surveys need none."""

from typing import Any

import numpy as np

_EPSG_NORTH, _EPSG_SOUTH = 32600, 32700


def utm_zone(longitude: float) -> int:
    return int((longitude + 180) // 6 % 60) + 1


def epsg_code(zone: int, south: bool) -> int:
    return (_EPSG_SOUTH if south else _EPSG_NORTH) + zone


def zone_name(epsg: int) -> str:
    from pyproj import CRS

    if epsg - epsg % 100 in (_EPSG_NORTH, _EPSG_SOUTH) and epsg % 100 <= 60:
        return f"UTM zone {epsg % 100}{'S' if epsg > _EPSG_SOUTH else 'N'} on WGS 84 (EPSG:{epsg})"
    return f"EPSG:{epsg}, {CRS.from_epsg(epsg).name}"


def to_utm(longitude: np.ndarray, latitude: np.ndarray, zone: int, south: bool) -> tuple[Any, Any]:
    """Return easting and northing in metres. The angles are in degrees, on WGS 84."""
    from pyproj import Proj

    return Proj(f"EPSG:{epsg_code(zone, south)}")(longitude, latitude)


def to_angles(easting: np.ndarray, northing: np.ndarray, epsg: int) -> tuple[Any, Any]:
    """Return longitude and latitude in degrees, on the projection's own ellipsoid."""
    from pyproj import Proj

    return Proj(f"EPSG:{epsg}")(easting, northing, inverse=True)


def grid_mapping(epsg: int) -> dict[str, Any]:
    """The attributes that describe a projection in the CF conventions."""
    from pyproj import CRS

    return CRS.from_epsg(epsg).to_cf()


def to_degrees(angle: np.ndarray, unit: str) -> np.ndarray:
    """Convert from `degrees`, `arc_seconds`, or `dms`, which is DDDMMSS.ss."""
    if unit == "dms":
        size = np.abs(angle)
        return np.sign(angle) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)
    return angle / 3600 if unit == "arc_seconds" else angle
