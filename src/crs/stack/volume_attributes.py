"""What the eight parameters say of the wavefield. Equations are those of Chira-Oliva et al. (2003)."""

import math

import numpy as np

from crs.compute.jit import Numeric
from crs.core.volume_operators import Matrix, VolumeOperator

MOST_SPREADING = 100  # times that of a plane. A diffraction's has no bound


def in_map_axes(operator: VolumeOperator, azimuth: float) -> VolumeOperator:
    """Rotate to east and north, from a grid whose x runs `azimuth` degrees clockwise from north."""
    sin, cos = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
    c_east = operator.c_x * sin - operator.c_y * cos
    c_north = operator.c_x * cos + operator.c_y * sin
    normal_matrix = _rotated(operator.normal_matrix, sin, -cos)
    nip_matrix = _rotated(operator.nip_matrix, sin, -cos)
    return VolumeOperator(operator.t0, c_east, c_north, *normal_matrix, *nip_matrix)


def _rotated(matrix: Matrix, x: Numeric, y: Numeric) -> Matrix:
    """The matrix in the axes (x, y) and (-y, x)."""
    xx, xy, yy = matrix
    along = xx * x * x + 2 * xy * x * y + yy * y * y
    mixed = (yy - xx) * x * y + xy * (x * x - y * y)
    across = xx * y * y - 2 * xy * x * y + yy * x * x
    return along, mixed, across


def fresnel_zone(operator: VolumeOperator, v0: Numeric, period: float) -> tuple[np.ndarray, np.ndarray]:
    """The projected zone's two half-axes in metres, (..., 2), and their directions, (..., [x, y], 2).

    Equation 15 with the factor 2, which agrees with the 2-D zone, in place of 32. A diffraction's zone has
    no end, so an axis stops at the distance to the reflection point.
    """
    xx, xy, yy = (b - a for a, b in zip(operator.normal_matrix, operator.nip_matrix, strict=True))
    radius = v0 * operator.t0 / 2
    mean, apart = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    eigenvalues = np.stack([mean + apart, mean - apart], axis=-1)
    widths = np.sqrt((v0 * period * radius / 2)[..., None] / np.maximum(np.abs(eigenvalues), 1e-9))
    turn = np.arctan2(2 * xy, xx - yy) / 2
    x_parts = np.stack([np.cos(turn), -np.sin(turn)], axis=-1)
    y_parts = np.stack([np.sin(turn), np.cos(turn)], axis=-1)
    distance = radius / np.sqrt(operator.mean_shape().nip)
    return np.minimum(widths, distance[..., None]), np.stack([x_parts, y_parts], axis=-2)


def directions(operator: VolumeOperator) -> dict[str, np.ndarray]:
    """The emerging ray's direction in degrees. This and the next two take an operator in map axes."""
    return {
        "azimuth": np.degrees(np.arctan2(operator.c_x, operator.c_y)) % 360,
        "polar_angle": np.degrees(np.arcsin(np.hypot(operator.c_x, operator.c_y))),
    }


def moveout_and_zone(operator: VolumeOperator, v0: Numeric, period: float) -> dict[str, np.ndarray]:
    widths, axes = fresnel_zone(operator, v0, period)
    first, second = np.moveaxis(widths, -1, 0)
    east, north = (np.where(first >= second, axes[..., part, 0], axes[..., part, 1]) for part in range(2))
    return _named("nmo", ("ee", "en", "nn"), operator.nip_matrix, v0**2) | {
        "fresnel_major": np.maximum(first, second),
        "fresnel_minor": np.minimum(first, second),
        "fresnel_azimuth": np.degrees(np.arctan2(east, north)) % 180,
    }


def wavefronts(operator: VolumeOperator, v0: Numeric) -> dict[str, np.ndarray]:
    """The eight parameters, the two waves' curvatures, and their spreading."""
    radius = v0 * operator.t0 / 2
    cosine = operator.c_z
    bearing = np.arctan2(operator.c_x, operator.c_y)
    volumes = {"c_e": operator.c_x, "c_n": operator.c_y}
    for name, wave, matrix in (("a", "k_n", operator.normal_matrix), ("b", "k_nip", operator.nip_matrix)):
        volumes |= _named(name, ("ee", "en", "nn"), matrix, radius)
        along, mixed, across = _rotated(matrix, np.sin(bearing), np.cos(bearing))
        across_the_ray = along / cosine**2, mixed / cosine, across  # equations 4 to 6
        volumes |= _named(wave, ("11", "12", "22"), across_the_ray, radius)

    xx, xy, yy = (volumes[f"k_nip_{axes}"] - volumes[f"k_n_{axes}"] for axes in ("11", "12", "22"))
    least = operator.mean_shape().nip / radius / MOST_SPREADING
    volumes["spreading"] = 2 / np.maximum(np.sqrt(np.abs(xx * yy - xy**2)), least)  # equation 10
    return volumes


def _named(name: str, axes: tuple[str, ...], matrix: Matrix, divisor: Numeric) -> dict[str, np.ndarray]:
    return {f"{name}_{pair}": value / divisor for pair, value in zip(axes, matrix, strict=True)}
