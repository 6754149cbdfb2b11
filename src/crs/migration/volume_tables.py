"""Traveltimes from a volume's image points to its datum, as a few numbers for each point.

Time over distance, the mean slowness, changes slowly with direction and with place. So a fan of rays is shot
up from a few points, a polynomial in the direction is fitted to each fan, and its factors are interpolated.
That gives one arrival, as a smooth model has.
"""

import numpy as np

from crs.compute.jit import Numeric, formula
from crs.core.rays.volume import DEPTH, TIME, VolumeGround, VolumeModel, climb

SHAPES = 9  # of the polynomial
# After its factors, a table has the slowness gained for each metre of a trace's elevation, and the sine of
# the steepest direction that the dip limit lets in.
PER_ELEVATION, MOST_SINE, FIELDS = range(SHAPES, SHAPES + 3)
RINGS = np.array([0.35, 0.6, 0.82, 1.0])  # shares of a fan's widest angle
SPOKES = 6  # rays in a ring: five would just resolve the polynomial's terms of second order
NARROWEST_FAN = np.radians(20)  # where the record ends. A narrower one would not fix the polynomial
DAMPING = 1e-7  # on the factors, beside a ray's weight of one: it decides those that no ray sees


@formula
def shapes(u: Numeric, v: Numeric) -> tuple:
    """The polynomial's terms, for a direction with these horizontal components."""
    squared = u * u + v * v
    return 1 + 0 * u, u, v, u * u, u * v, v * v, u * squared, v * squared, squared * squared


def tables(
    model: VolumeModel, ground: VolumeGround, x: np.ndarray, y: np.ndarray, depth: np.ndarray, max_dip: float
) -> np.ndarray:
    """Tabulate (x, y, field, depth) on a grid of image points. `max_dip` is in degrees.

    The one-way time to a trace is its distance times the mean slowness, which is the polynomial plus the
    trace's elevation times PER_ELEVATION.
    """
    x, y, depth = np.ix_(x, y, depth)
    elevation = ground.elevation(x, y)
    # Points above the datum get the table of a point just below it.
    depth = np.maximum(depth, (depth[..., 1:2] - depth[..., :1]) / 2 - elevation)
    start = np.stack(np.broadcast_arrays(x, y, depth), axis=-1)
    below = depth + elevation

    vertical = climb(model, start, np.array([0.0, 0.0, -1.0]), -elevation)[..., -1, TIME]
    vertical = np.where(np.isfinite(vertical), vertical, below / model.at(x, y, depth))
    slowness = vertical / below
    recorded = np.arccos(np.minimum(2 * vertical / ground.duration, 1))
    widest = np.minimum(np.maximum(recorded, NARROWEST_FAN), np.radians(max_dip))
    ring, spoke = np.indices((RINGS.size, SPOKES)).reshape(2, -1)
    angle = widest[..., None] * RINGS[ring]
    azimuth = 2 * np.pi / SPOKES * (spoke + ring / 2)
    sine = np.sin(angle)
    direction = np.stack([sine * np.cos(azimuth), sine * np.sin(azimuth), -np.cos(angle)], axis=-1)
    ends = climb(model, start[..., None, :], direction, -elevation[..., None])[..., -1, :]

    chord = ends[..., :TIME] - start[..., None, :]
    distance = np.linalg.norm(chord, axis=-1)
    u, v = np.moveaxis(chord[..., :DEPTH] / distance[..., None], -1, 0)
    design = np.nan_to_num(np.stack(shapes(u, v), axis=-1))
    excess = np.nan_to_num(ends[..., TIME] / distance - slowness[..., None])
    normal = design.mT @ design + DAMPING * np.eye(SHAPES)
    factors = np.linalg.solve(normal, design.mT @ excess[..., None])[..., 0]
    # A trace that stands higher adds that much of the velocity on top to its path.
    per_elevation = (1 / model.at(x, y, -elevation) - slowness) / below
    factors[..., 0] += slowness - per_elevation * elevation
    most_sine = np.minimum(np.sin(np.radians(max_dip)) / (model.at(x, y, depth) * slowness), 1)
    return np.concatenate([factors, per_elevation[..., None], most_sine[..., None]], axis=-1).swapaxes(-1, -2)
