"""How deep a record reaches, which sets the depth axes of models and images."""

from collections.abc import Callable

import numpy as np

from crs.core.rays.volume import VolumeFunction, VolumeGround, VolumeModel

TIME_STEPS = 100  # of each vertical ray
RAY_COLUMNS = 12  # vertical rays along each axis of a volume
DEPTH_ATTRIBUTES = {"units": "m", "long_name": "depth below elevation zero"}


def reach(
    velocity: Callable[[np.ndarray], np.ndarray], top: np.ndarray, duration: float
) -> tuple[float, float]:
    """How deep some vertical rays get in a two-way time, and the least typical velocity on the way.

    `velocity` gives m/s at each ray's depth, and `top` is where they start.
    """
    depth, slowest = top, np.inf
    for _ in range(TIME_STEPS):
        here = np.broadcast_to(velocity(depth), depth.shape)
        depth = depth + here * duration / (2 * TIME_STEPS)
        slowest = min(slowest, float(np.median(here)))
    return float(depth.max()), slowest


def volume_reach(velocity: VolumeFunction, ground: VolumeGround) -> tuple[float, float]:
    """Apply `reach` to a grid of vertical rays from the datum."""
    x, y = np.meshgrid(*(np.linspace(axis[0], axis[-1], RAY_COLUMNS) for axis in (ground.x, ground.y)))
    return reach(lambda depth: velocity(x, y, depth), -ground.elevation(x, y), ground.duration)


def depth_axis(model: VolumeModel, ground: VolumeGround, samples_per_wavelength: float) -> np.ndarray:
    """Sample depth from the highest ground down to where the record ends."""
    deepest, slowest = volume_reach(model.at, ground)
    step = float(f"{slowest / ground.frequency / samples_per_wavelength:.2g}")
    return step * np.arange(np.floor(-ground.summit / step), np.ceil(deepest / step) + 1)
