"""A 3-D survey: the direction and size of its bins."""

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.core.limits import MAX_VOLUME_BINS
from crs.core.messages import CrsError, derived
from crs.core.survey import Grid
from crs.geometry.line import bin_number, centre_bins


def volume_grid(traces: pd.DataFrame, stations: pd.DataFrame, config: GeometryConfig) -> Grid:
    """Bins with x along the receiver lines, centred on the midpoints' clusters."""
    points = stations[["easting", "northing"]].to_numpy()
    source, receiver = (
        np.unique(points[stations["kind"] == kind], axis=0) for kind in ("source", "receiver")
    )
    azimuth, spacing = _direction_and_spacing(receiver if len(receiver) > 1 else source)
    azimuth = azimuth if config.azimuth is None else config.azimuth
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    axes = np.array([[sin, -cos], [cos, sin]])
    origin = axes @ (points @ axes).min(axis=0)
    places = (points - origin) @ axes
    midpoints = (places[traces["source"]] + places[traces["receiver"]]) / 2
    across = min(_line_spacing((each - origin) @ axes[:, 1], spacing) for each in (source, receiver))
    given = config.bin_size, config.crossline_bin_size or config.bin_size
    sizes = given[0] or spacing / 2, given[1] or (across if across < 16 * spacing else spacing) / 2
    if (count := np.prod(np.ptp(midpoints, axis=0) / sizes + 1)) > MAX_VOLUME_BINS:
        raise CrsError(
            f"Bins of {sizes[0]:.4g} by {sizes[1]:.4g} m would number {count:,.0f}; the limit is "
            f"{MAX_VOLUME_BINS:,}. Raise `geometry.bin_size`, or look for stray coordinates."
        )
    fields: list = []
    for values, size, fixed, key in zip(
        midpoints.T, sizes, given, ("bin_size", "crossline_bin_size"), strict=True
    ):
        size, centre = centre_bins(values, size, adjust=not fixed)
        first, last = bin_number(np.array([values.min(), values.max()]), centre, size)
        fields += [float(centre + first * size), size, int(last - first + 1)]
        if not fixed:
            derived(f"geometry.{key}", size)
    if config.azimuth is None:
        derived("geometry.azimuth", round(azimuth, 3))
    return Grid(float(origin[0]), float(origin[1]), azimuth, *fields)


def receiver_lines(stations: pd.DataFrame, grid: Grid) -> np.ndarray:
    """Number each receiver's line from 1, by the gaps between the lines. Sources get 0.

    Lines that wander into each other share a number.
    """
    receivers = np.flatnonzero(stations["kind"] == "receiver")
    y = stations["y"].to_numpy()
    receivers = receivers[np.argsort(y[receivers], kind="stable")]
    line = np.zeros(len(stations), np.int32)
    line[receivers] = np.cumsum(np.diff(y[receivers], prepend=-np.inf) > grid.size_x)
    return line


def _direction_and_spacing(points: np.ndarray) -> tuple[float, float]:
    """The usual direction (0 to 180 degrees) and distance from a station to its nearest neighbour."""
    from scipy.spatial import KDTree

    if len(points) < 2:
        raise CrsError(
            "All traces have the same source and receiver, so there is no area to bin. Check the geometry."
        )
    distance, nearest = KDTree(points).query(points, 2)
    steps, spacing = points[nearest[:, 1]] - points, float(np.median(distance[:, 1]))
    turns = np.exp(1j * np.arctan2(*steps.T))
    # Neighbours are as near across the lines as along them in a square carpet.
    fold = 2 if abs(np.mean(turns**2)) > 0.7 * abs(np.mean(turns**4)) else 4
    azimuth = np.angle(np.mean(turns**fold)) / fold
    for reach in (3, 10, 30):  # far stations on the same line give the direction more exactly
        axes = np.array([[np.sin(azimuth), np.cos(azimuth)], [np.cos(azimuth), -np.sin(azimuth)]])
        ahead = KDTree(points).query(points + reach * spacing * axes[0])[1]
        along, across = axes @ (points[ahead] - points).T
        if (same := (along > reach * spacing / 2) & (np.abs(across) < spacing / 2)).any():
            azimuth += np.arctan2(across[same].sum(), along[same].sum())
    return float(np.degrees(azimuth) % 180), spacing


def _line_spacing(y: np.ndarray, spacing: float) -> float:
    """Between the distinct values that stations take across the receiver lines; infinite if there is one."""
    y = np.sort(y)
    centres = [part.mean() for part in np.split(y, np.flatnonzero(np.diff(y) > 0.3 * spacing) + 1)]
    if len(centres) > 1 and np.ptp(centres) > 0.7 * np.ptp(y):
        return float(np.median(np.diff(centres)))
    return spacing if np.ptp(y) > spacing else np.inf
