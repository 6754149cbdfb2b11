"""The direction and size of a volume's bins."""

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.core.limits import MAX_VOLUME_BINS
from crs.core.messages import CrsError, derived
from crs.core.survey import Grid
from crs.geometry.line import centre_bins


def volume_grid(traces: pd.DataFrame, stations: pd.DataFrame, config: GeometryConfig) -> Grid:
    """Lay bins with x along the receiver lines, centred on the clusters of midpoints."""
    points = stations[["easting", "northing"]].to_numpy()
    source = np.unique(points[stations["kind"] == "source"], axis=0)
    receiver = np.unique(points[stations["kind"] == "receiver"], axis=0)
    in_lines = receiver if len(receiver) > 1 else source
    azimuth, spacing = _direction_and_spacing(in_lines)
    azimuth = azimuth if config.azimuth is None else config.azimuth
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    axes = np.array([[sin, -cos], [cos, sin]])
    origin = axes @ (points @ axes).min(axis=0)
    places = (points - origin) @ axes
    midpoints = (places[traces["source"]] + places[traces["receiver"]]) / 2
    across = min(_line_spacing((each - origin) @ axes[:, 1], spacing) for each in (source, receiver))
    given = config.bin_size, config.crossline_bin_size or config.bin_size
    if across >= 16 * spacing:
        across = spacing
    sizes = given[0] or spacing / 2, given[1] or across / 2
    if (count := np.prod(np.ptp(midpoints, axis=0) / sizes + 1)) > MAX_VOLUME_BINS:
        raise CrsError(
            f"Bins of {sizes[0]:.4g} by {sizes[1]:.4g} m would number {count:,.0f}; the limit is "
            f"{MAX_VOLUME_BINS:,}. Raise `geometry.bin_size`, or look for stray coordinates."
        )
    fields: list = []
    keys = "bin_size", "crossline_bin_size"
    for values, size, fixed, key in zip(midpoints.T, sizes, given, keys, strict=True):
        first, size, bins = centre_bins(values, size, adjust=not fixed)
        fields += [first, size, bins]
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
    """Return the usual direction (0 to 180 degrees) and distance from a station to its nearest neighbour."""
    from scipy.spatial import KDTree

    if len(points) < 2:
        raise CrsError(
            "All traces have the same source and receiver, so there is nothing to bin. Check the geometry."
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
    """Measure the stations' spacing across the receiver lines. It is infinite if they all share one `y`."""
    y = np.sort(y)
    centres = [part.mean() for part in np.split(y, np.flatnonzero(np.diff(y) > 0.3 * spacing) + 1)]
    if len(centres) > 1 and np.ptp(centres) > 0.7 * np.ptp(y):
        return float(np.median(np.diff(centres)))
    return spacing if np.ptp(y) > spacing else np.inf
