"""A crooked line on the map: the distance `x` along it, and `y` to its left. Its ends run straight on."""

from typing import Any

import numpy as np


def distances(points: np.ndarray) -> np.ndarray:
    """Along a chain of (easting, northing), from the first."""
    return np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]


def evenly(points: np.ndarray, count: int) -> np.ndarray:
    """So many points at even distances along a chain."""
    along = distances(points)
    return np.column_stack([np.interp(np.linspace(0, along[-1], count), along, axis) for axis in points.T])


def curve_to_map(points: np.ndarray, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
    along = distances(points)
    link = np.clip(np.searchsorted(along, x) - 1, 0, len(points) - 2)
    east, north = (np.diff(axis)[link] / np.diff(along)[link] for axis in points.T)
    ahead = x - along[link]
    return points[link, 0] + ahead * east - y * north, points[link, 1] + ahead * north + y * east


def map_to_curve(points: np.ndarray, easting: Any, northing: Any) -> tuple[np.ndarray, np.ndarray]:
    """Project onto the nearest link. The links must be about equally long."""
    from scipy.spatial import KDTree

    places = np.stack(np.broadcast_arrays(easting, northing), axis=-1).astype(float)
    link = KDTree((points[:-1] + points[1:]) / 2).query(places)[1]
    along = distances(points)
    length = np.diff(along)[link]
    east, north = (np.diff(axis)[link] / length for axis in points.T)
    to_east, to_north = places[..., 0] - points[link, 0], places[..., 1] - points[link, 1]
    limits = np.where(link == 0, -np.inf, 0), np.where(link == len(points) - 2, np.inf, length)
    return along[link] + np.clip(
        to_east * east + to_north * north, *limits
    ), to_north * east - to_east * north
