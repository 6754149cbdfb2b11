"""An earth whose velocity is linear in x, y and depth, where traveltimes have a closed form."""

import numpy as np

from crs.core.rays.volume import VolumeGround, VolumeModel

TOP, GRADIENT = 2000.0, np.array([0.12, -0.08, 0.7])
AXIS = np.arange(0, 1501, 25.0)
RANGES = np.array([[-1000, 2500], [-1000, 2500], [-200, 1600]])


def speed(x, y, depth):
    return TOP + GRADIENT[0] * x + GRADIENT[1] * y + GRADIENT[2] * depth


def time(a, b):
    """One-way, between (..., [x, y, depth]) points."""
    size = np.linalg.norm(GRADIENT)
    speeds = (TOP + a @ GRADIENT) * (TOP + b @ GRADIENT)
    return np.arccosh(1 + size**2 * np.sum((a - b) ** 2, axis=-1) / (2 * speeds)) / size


def hills(x, y):
    return 40 * np.sin(x / 400) * np.cos(y / 500)


def ground():
    x, y = np.meshgrid(AXIS, AXIS, indexing="ij")
    return VolumeGround(AXIS, AXIS, hills(x, y), speed(x, y, -hills(x, y)), 25.0, 1.2, 40.0)


def model():
    return VolumeModel.following(speed, RANGES, (400, 400, 150))
