"""The stacking velocity against time, as the events around each place show it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

WINDOW = 2  # periods, which hold about one reflection
FEWEST_EVENTS = 2  # in a window
LOW = 0.25  # the quantile that stands for a window, so that a few events that are too fast do not raise it


class LocalTrend(NamedTuple):
    rows: np.ndarray  # the places that it is for
    windows: pd.DataFrame  # the `time`, `velocity` and `horizon` of the event that stands for each, by time


def local_trends(
    events: pd.DataFrame, places: np.ndarray, spread: float, period: float, quantile: float = LOW
) -> Iterator[LocalTrend]:
    """Yield the trend for each cell of the `places`, which are (place, axis).

    `events` have `x`, in a volume `y`, and `time`, `velocity` and `horizon`. Those within the `spread`, the
    longest offset, count. Statics make stacking velocities swing over about that distance.
    """
    from scipy.spatial import KDTree

    table = events[["time", "horizon", "velocity"]]
    tree = KDTree(events[["x", "y"][: places.shape[1]]].to_numpy(float))
    cells, of_place = np.unique(np.rint(2 * places / spread), axis=0, return_inverse=True)
    for number, rows in pd.Series(of_place.ravel()).groupby(of_place.ravel()).indices.items():
        near = table.iloc[sorted(tree.query_ball_point(cells[number] * spread / 2, spread))]
        near = near.sort_values("velocity", kind="stable")
        by_window = near.groupby(near["time"] // (WINDOW * period))
        count = by_window["time"].transform("size")
        stands_for_it = (by_window.cumcount() == np.floor(quantile * count)) & (count >= FEWEST_EVENTS)
        yield LocalTrend(rows, near[stands_for_it].sort_values("time"))


def slowest_primaries(
    primaries: pd.DataFrame, places: np.ndarray, time: np.ndarray, spread: float, period: float
) -> np.ndarray:
    """Interpolate the primaries' `velocity` at times that are (place, ...). It is zero far from all.

    It errs on the slow side. A window may be false, and so is no faster than both of its neighbours.
    Below the last it is constant, though velocity usually grows on.
    """
    velocity = np.zeros(time.shape)
    for rows, windows in local_trends(primaries, places, spread, period, 1 / 2) if len(primaries) else ():
        if len(windows):
            beside = np.pad(windows["velocity"], 1, "reflect")
            supported = np.minimum(windows["velocity"], np.maximum(beside[:-2], beside[2:]))
            velocity[rows] = np.interp(time[rows], windows["time"], supported)
    return velocity
