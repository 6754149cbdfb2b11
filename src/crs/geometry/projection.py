"""Longitude and latitude on WGS 84 to UTM, by Krüger's series to third order."""

import numpy as np

_FLATTENING = 1 / 298.257223563
_N = _FLATTENING / (2 - _FLATTENING)
_RADIUS = 0.9996 * 6378137.0 / (1 + _N) * (1 + _N**2 / 4 + _N**4 / 64)
_SERIES = (_N / 2 - 2 * _N**2 / 3 + 5 * _N**3 / 16, 13 * _N**2 / 48 - 3 * _N**3 / 5, 61 * _N**3 / 240)
_EPSG_NORTH, _EPSG_SOUTH = 32600, 32700


def utm_zone(longitude: float) -> int:
    return int((longitude + 180) // 6 % 60) + 1


def epsg_code(zone: int, south: bool) -> int:
    return (_EPSG_SOUTH if south else _EPSG_NORTH) + zone


def zone_name(epsg: int) -> str:
    return f"UTM zone {epsg % 100}{'S' if epsg > _EPSG_SOUTH else 'N'} on WGS 84 (EPSG:{epsg})"


def to_utm(
    longitude: np.ndarray, latitude: np.ndarray, zone: int, south: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return easting and northing in metres. The angles are in degrees."""
    sine, turn = np.sin(np.radians(latitude)), np.radians(longitude - (6 * zone - 183))
    eccentricity = 2 * np.sqrt(_N) / (1 + _N)
    conformal = np.sinh(np.arctanh(sine) - eccentricity * np.arctanh(eccentricity * sine))
    sphere = np.arctan2(conformal, np.cos(turn)) + 1j * np.arctanh(np.sin(turn) / np.hypot(1, conformal))
    plane = _RADIUS * (sphere + sum(a * np.sin(2 * j * sphere) for j, a in enumerate(_SERIES, 1)))
    false_northing = 10_000_000 if south else 0
    return 500_000 + plane.imag, plane.real + false_northing


def to_degrees(angle: np.ndarray, unit: str) -> np.ndarray:
    """Convert from `degrees`, `arc_seconds`, or `dms`, which is DDDMMSS.ss."""
    if unit == "dms":
        size = np.abs(angle)
        return np.sign(angle) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)
    return angle / 3600 if unit == "arc_seconds" else angle
