"""The near surface of a volume, by delay times: the weathering on a refractor of smooth velocity.

A refracted arrival takes the refractor's slowness along the straight path, less what diving deeper saves,
plus a delay at each end. As on a line, the refractor is taken to reach up to the ground.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from crs.compute.fitting import indicator, robust_weight, scatter, solve_by_gradients, steps_between_knots
from crs.compute.interpolation import even_knots, hats, on_map
from crs.core.survey import Grid
from crs.core.volumes import blurred_sums
from crs.geometry.binning import KINDS, Geometry
from crs.near_surface.curve import Curve
from crs.near_surface.weathering import (
    FINEST,
    Refraction,
    WeatheringLayers,
    find_weathering,
    ties,
    vertical_slowness,
)

KNOTS = 4  # of the refractor's map, along each axis, in the longest offset
PATH = (np.arange(6) + 0.5) / 6  # the points of a path at which that map is read: more than it has knots
ROUNDS = 4  # of reweighting
PICKS_OF_A_STATION = 100  # at most, on average. More add nothing, since neighbouring picks share their errors
PICKS_OF_A_KNOT = 100  # at most, for the same reason
ALONG = 0.02  # the prior's standard deviation of log velocity from knot to knot


class DelayTimes(NamedTuple):
    """In metres and seconds."""

    refractor: np.ndarray  # by bin: its velocity at the top
    weathering: WeatheringLayers
    time: np.ndarray  # of each trace's first arrival; NaN for those that were not used


def invert(
    geometry: Geometry, picks: pd.DataFrame, curve: Curve, period: float, velocity: np.ndarray | None = None
) -> DelayTimes:
    """Find the weathering and the refractor's map together. The arguments are `refractor.invert`'s."""
    _, stations, grid = geometry
    time = np.full(len(picks), np.nan)
    picks = picks[picks["offset"].between(1e-6, curve.farthest) & (picks["weight"] > 0)]
    is_far = picks["offset"] >= curve.knee
    share = PICKS_OF_A_STATION * len(stations) / 2 / is_far.sum()
    picks = picks[~is_far | (np.random.default_rng(0).random(len(picks)) < share)]

    places, depth = stations[["x", "y"]].to_numpy(), stations["depth"].to_numpy()
    knots = even_knots(places, curve.farthest / KNOTS)
    design, known = _equations(picks, geometry, knots, curve)
    data = picks["time"].to_numpy() - known
    far_weight = (picks["weight"] * (picks["offset"] >= curve.knee)).to_numpy()
    count = knots[0].size * knots[1].size
    of_refractor = [steps_between_knots([axis.size for axis in knots]) / ALONG, sparse.eye_array(count)]
    independent = min(1.0, PICKS_OF_A_KNOT * count / far_weight.sum())

    unknowns = np.r_[np.zeros(count + 1), np.full(len(stations), curve.intercept / 2)]
    passed, weight = np.where(depth > 0, 1 / 2, 1.0), far_weight
    for _ in range(ROUNDS):
        of_delay = ties(stations, curve.refractor * period, passed) / period
        prior = sparse.block_diag([sparse.vstack(of_refractor), [[1.0]], of_delay], "csr")
        residual = data - design @ unknowns
        sigma = max(scatter(residual, weight), FINEST * period)
        robust = independent * weight * robust_weight(residual, sigma) / sigma**2
        unknowns = solve_by_gradients(design, data, robust, prior, unknowns)
        refractor = curve.refractor / (1 + hats(knots, places) @ unknowns[:count])
        refracted = known + design @ unknowns
        delay = _at_ground(stations, unknowns[count + 1 :])
        weathering = find_weathering(
            picks, stations, Refraction(refractor, delay, refracted), period, velocity
        )
        in_weathering = weathering.first_time(picks, depth)
        passed, weight = weathering.share_below(depth), far_weight * (refracted < in_weathering)

    time[picks.index] = np.minimum(refracted, in_weathering)
    by_bin = curve.refractor / (1 + hats(knots, grid.places()[["x", "y"]].to_numpy()) @ unknowns[:count])
    return DelayTimes(by_bin, _with_own_delays(weathering, depth, unknowns[count + 1 :]), time)


def _at_ground(stations: pd.DataFrame, delay: np.ndarray) -> np.ndarray:
    """The stations' delay times, with that of the nearest one at the ground for each buried shot."""
    from scipy.spatial import KDTree

    at_ground = np.flatnonzero((stations["depth"] == 0) | (stations["kind"] == "receiver"))
    _, nearest = KDTree(stations[["x", "y"]].to_numpy()[at_ground]).query(stations[["x", "y"]])
    return np.where(stations["depth"] > 0, delay[at_ground[nearest]], delay)


def _with_own_delays(layers: WeatheringLayers, depth: np.ndarray, delay: np.ndarray) -> WeatheringLayers:
    """Move the weathering's base at each buried shot, until what lies under the shot gives its own delay."""
    thickness = layers.thickness.copy()
    lacking = (delay - layers.delay(depth, layers.refractor)) / vertical_slowness(
        layers.velocity[-1], layers.refractor
    )
    above_shot = np.maximum(depth - thickness.sum(axis=0), 0) * (lacking > 0)
    thickness[-1] += np.where(depth > 0, lacking + above_shot, 0)
    return layers._replace(thickness=thickness)


def mean_map(
    grid: Grid, places: np.ndarray, values: np.ndarray, width: float, weight: np.ndarray | float = 1.0
) -> np.ndarray:
    """(x, y): the weighted mean of the values within about `width` metres, or else of them all."""
    usual = np.average(values, weights=np.broadcast_to(weight, values.shape))
    total = blurred_sums(grid, places, weight, width)
    departures = blurred_sums(grid, places, weight * (values - usual), width)
    return usual + departures / (total + 1e-3 * total.mean())


def _equations(
    picks: pd.DataFrame, geometry: Geometry, knots: list[np.ndarray], curve: Curve
) -> tuple[sparse.csr_array, np.ndarray]:
    """The picks' times are the second result, plus the first times the unknowns.

    Those are the refractor's relative change of slowness at the knots, the share of time that diving saves at
    the longest offset, and each station's delay.
    """
    _, stations, grid = geometry
    places = stations[["x", "y"]].to_numpy()
    height = (stations["elevation"] - stations["depth"]).to_numpy()
    source, receiver = (picks[kind].to_numpy() for kind in KINDS)
    offset = picks["offset"].to_numpy()
    in_refractor = np.hypot(offset, height[receiver] - height[source]) / curve.refractor
    path = [(1 - share) * places[source] + share * places[receiver] for share in PATH]
    by_slowness = sum(hats(knots, points) for points in path) * (in_refractor / PATH.size)[:, None]
    by_diving = -in_refractor * (offset / curve.farthest) ** 2  # as under a constant gradient
    by_delay = indicator(source, len(stations)) + indicator(receiver, len(stations))

    # A station on a hill has to get down to the path, which follows the ground. It does so as steeply as
    # the refractor that the ray reaches is faster.
    ground = mean_map(grid, places, stations["elevation"].to_numpy(), curve.farthest / KNOTS / 2)
    along_path = np.mean([on_map(ground, grid.x, grid.y, *points.T) for points in path], axis=0)
    steepest = np.sqrt(max(curve.refractor**-2 - curve.deepest**-2, 0))
    descent = (height[source] + height[receiver] - 2 * along_path) * steepest * offset / curve.farthest
    return sparse.hstack([by_slowness, by_diving[:, None], by_delay], "csr"), in_refractor + descent
