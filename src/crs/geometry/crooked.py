"""Bins along a smooth curve through the midpoints, or along the user's."""

import numpy as np
import pandas as pd

from crs.config.geometry import GeometryConfig
from crs.core.curves import distances, evenly, map_to_curve
from crs.core.survey import Grid
from crs.geometry.line import check_is_line, lay_bins, straight_axes

POINTS = 2000  # of a curve, which turns a right angle in steps of a degree or two
COARSE_POINTS = 400  # of the chain that puts the stations in order
SMOOTHING = 1 / 8  # of the longest offset. The midpoints themselves round a corner off over four times that
# The share by which the distances along a line may differ from the true offsets, for three traces in four.
DETOUR = 0.2


def crooked_grid(
    traces: pd.DataFrame, stations: pd.DataFrame, config: GeometryConfig, given: np.ndarray | None
) -> Grid:
    """`given` is the user's chain of (easting, northing), at whose first point x is zero."""
    points = stations[["easting", "northing"]].to_numpy()
    source, receiver = traces["source"].to_numpy(), traces["receiver"].to_numpy()
    midpoints = (points[source] + points[receiver]) / 2
    offset = np.hypot(*(points[receiver] - points[source]).T)
    receivers = points[np.unique(receiver)]
    # Shots may stand beside the road, but only they show it where the spread is short and fixed.
    on_road = receivers if np.ptp(receivers, axis=0).max() > np.ptp(points, axis=0).max() / 2 else points
    road = _trunk(on_road, midpoints[0]) if given is None else evenly(given, POINTS)
    along = map_to_curve(road, *points.T)[0]  # where the stations keep their spacing
    if given is None:
        detour = np.abs(np.abs(along[receiver] - along[source]) - offset)
        is_far = offset >= np.median(offset)
        if np.mean(detour[is_far] > DETOUR * offset[is_far]) > 1 / 4:
            along, across = straight_axes(points, midpoints[0])  # a swath, unless it is an area
            check_is_line(along, across, source, receiver)
        given = _through((along[source] + along[receiver]) / 2, midpoints, along, SMOOTHING * offset.max())
    curve = evenly(given, POINTS).round(6)
    first, size, count = lay_bins(along, map_to_curve(curve, *midpoints.T)[0], traces, config)
    azimuth = float(np.degrees(np.arctan2(*(curve[-1] - curve[0]))) % 360)
    east, north = curve[0].tolist()
    return Grid(east, north, azimuth, first, size, count, curve=tuple(map(tuple, curve.tolist())))


def shortening(grid: Grid) -> float:
    """The share of a crooked line's length that a projection onto a straight line would lose."""
    curve = np.array(grid.curve)
    return float(1 - np.ptp(straight_axes(curve, curve[0])[0]) / distances(curve)[-1])


def _trunk(points: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The longest chain in the stations' minimum spanning tree, from its end that is nearer `start`."""
    from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
    from scipy.spatial.distance import cdist

    # Each point is the station farthest from all before it, so that they cover the line evenly.
    chosen, apart = [0], np.full(len(points), np.inf)
    while len(chosen) < COARSE_POINTS:
        apart = np.minimum(apart, np.hypot(*(points - points[chosen[-1]]).T))
        if apart.max() < 1e-3:
            break
        chosen.append(int(apart.argmax()))
    coarse = points[chosen]
    tree = minimum_spanning_tree(cdist(coarse, coarse))
    end = int(dijkstra(tree, directed=False, indices=0).argmax())
    along, previous = dijkstra(tree, directed=False, indices=end, return_predecessors=True)
    chain = [int(along.argmax())]
    while chain[-1] != end:
        chain.append(previous[chain[-1]])
    trunk = evenly(coarse[chain], POINTS)
    return trunk if map_to_curve(trunk, *start)[0] < along.max() / 2 else trunk[::-1]


def _through(along: np.ndarray, midpoints: np.ndarray, of_stations: np.ndarray, width: float) -> np.ndarray:
    """Fit a straight line to the midpoints near each place `along` the stations, with Gaussian weights."""
    width = max(width, 2 * np.ptp(of_stations) / POINTS)
    cells = pd.DataFrame(midpoints).assign(along=along).groupby(np.rint(8 * along / width)).mean()
    centres, means = cells.pop("along").to_numpy(), cells.to_numpy()
    places = np.linspace(of_stations.min(), of_stations.max(), POINTS)
    squares = ((centres - places.clip(centres[0], centres[-1])[:, None]) / width) ** 2
    # In a gap, the weights reach as far as the midpoints on both sides.
    weights = np.exp(-squares / 2 / np.maximum(squares.min(axis=1, keepdims=True), 1))
    weights /= weights.sum(axis=1, keepdims=True)
    middle = weights @ centres
    lever = centres - middle[:, None]
    slope = (weights * lever) @ means / ((weights * lever**2).sum(axis=1, keepdims=True) + 1e-12)
    return weights @ means + (places - middle)[:, None] * slope
