"""What the eight parameters say of the wavefield. Equations are those of Chira-Oliva et al. (2003)."""

import math
from typing import Any

import numpy as np

from crs.core.operators3d import Operator3d


def in_map_axes(operator: Operator3d, azimuth: float) -> Operator3d:
    """From the axes of a grid whose x runs `azimuth` degrees clockwise from north, to east and north."""
    sin, cos = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
    c = operator.c_x * sin - operator.c_y * cos, operator.c_x * cos + operator.c_y * sin
    return Operator3d(operator.t0, *c, *_turned(operator[3:6], sin, -cos), *_turned(operator[6:], sin, -cos))


def _turned(matrix: Any, x: Any, y: Any) -> tuple[Any, Any, Any]:
    """A symmetric matrix in the axes (x, y) and (-y, x)."""
    xx, xy, yy = matrix
    mixed = (yy - xx) * x * y + xy * (x * x - y * y)
    return xx * x * x + 2 * xy * x * y + yy * y * y, mixed, xx * y * y - 2 * xy * x * y + yy * x * x


def fresnel_zone(operator: Operator3d, v0: Any, period: float) -> tuple[np.ndarray, np.ndarray]:
    """The projected zone's two half-axes in metres, (..., 2), and their directions, (..., [x, y], 2).

    Equation 15 with the factor 2, which agrees with the 2-D zone, in place of 32. A diffraction's zone has
    no end, so an axis stops at the distance to the reflection point.
    """
    xx, xy, yy = (b - a for a, b in zip(operator[3:6], operator[6:], strict=True))
    radius, turn = v0 * operator.t0 / 2, np.arctan2(2 * xy, xx - yy) / 2
    values = np.abs((xx + yy)[..., None] / 2 + np.hypot((xx - yy) / 2, xy)[..., None] * np.array([1, -1]))
    widths = np.sqrt((v0 * period * radius / 2)[..., None] / np.maximum(values, 1e-9))
    axes = np.stack(
        [np.stack([np.cos(turn), -np.sin(turn)], -1), np.stack([np.sin(turn), np.cos(turn)], -1)], -2
    )
    return np.minimum(widths, (radius / np.sqrt(operator.averaged()[3]))[..., None]), axes


def attributes(operator: Operator3d, v0: Any, period: float) -> dict[str, np.ndarray]:
    """The attribute volumes of `stack3d.nc`, from an operator in map axes."""
    radius, sine = v0 * operator.t0 / 2, np.hypot(operator.c_x, operator.c_y)
    bearing, cosine = np.arctan2(operator.c_x, operator.c_y), np.sqrt(1 - sine**2)
    volumes = {"c_e": operator.c_x, "c_n": operator.c_y}
    volumes |= {"azimuth": np.degrees(bearing) % 360, "polar_angle": np.degrees(np.arcsin(sine))}
    for name, wave, matrix in (("a", "k_n", operator[3:6]), ("b", "k_nip", operator[6:])):
        volumes |= {
            f"{name}_{axes}": value / radius for axes, value in zip(("ee", "en", "nn"), matrix, strict=True)
        }
        along, mixed, across = _turned(matrix, np.sin(bearing), np.cos(bearing))  # equations 4 to 6
        curvature = {"11": along / cosine**2, "12": mixed / cosine, "22": across}
        volumes |= {f"{wave}_{axes}": value / radius for axes, value in curvature.items()}
    volumes |= {
        f"nmo_{axes}": value / v0**2 for axes, value in zip(("ee", "en", "nn"), operator[6:], strict=True)
    }
    # Equation 10. It has no bound for a diffraction, and is held at a hundred times that of a plane.
    xx, xy, yy = (volumes[f"k_nip_{axes}"] - volumes[f"k_n_{axes}"] for axes in ("11", "12", "22"))
    volumes["spreading"] = 2 / np.maximum(
        np.sqrt(np.abs(xx * yy - xy**2)), operator.averaged()[3] / radius / 100
    )
    widths, axes = fresnel_zone(operator, v0, period)
    east, north = np.where(widths[..., 0] >= widths[..., 1], *np.moveaxis(axes, (-1, -2), (0, 1)))
    zone = widths.max(axis=-1), widths.min(axis=-1), np.degrees(np.arctan2(east, north)) % 180
    return volumes | dict(zip(("fresnel_major", "fresnel_minor", "fresnel_azimuth"), zone, strict=True))
