"""The near surface of a volume, by delay times: a thin slow layer on a refractor of smooth velocity.

A refracted arrival takes the refractor's slowness along the straight path, less what diving deeper saves,
plus a delay at each end. As on a line, the refractor is taken to reach up to the ground.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from crs.compute.fitting import indicator, robust_weight, scatter, solve_by_gradients, steps_between_knots
from crs.compute.interpolation import even_knots, hats, on_map
from crs.core.survey import Grid, absolute_offset
from crs.core.volumes import blurred_sums
from crs.geometry.binning import KINDS, Geometry
from crs.near_surface.curve import FASTEST_SHARE, Curve, direct_arrivals
from crs.near_surface.weathering import FINEST, INDEPENDENT_PICKS

KNOTS = 4  # of the refractor's map, along each axis, in the longest offset
PATH = (np.arange(6) + 0.5) / 6  # the points of a path at which that map is read: more than it has knots
NEIGHBOURS = 6  # stations that each one's delay is tied to: those on its line, and some on a crossing one
ROUNDS = 4  # of reweighting
PICKS_OF_A_STATION = 100  # at most, on average. More add nothing, since neighbouring picks share their errors
# The priors' standard deviations: of log velocity from knot to knot, and of the delay between stations that
# are a wavelength apart, in periods.
ALONG, DELAY_STEP = 0.02, 0.25
DIRECT_PICKS = 30  # that the weathering's velocity is a mean of, about


class DelayTimes(NamedTuple):
    """In metres and seconds."""

    # By station: the `thickness` and `velocity` under it, and that of the `refractor`. Picks that are all
    # too early make thin places negative, which is kept, since the statics' differences are still right.
    layer: pd.DataFrame
    refractor: np.ndarray  # by bin: its velocity at the top
    misfit: float  # the weighted RMS error of the refracted arrivals

    def statics(self) -> np.ndarray:
        """Each station's refraction static: how much the layer under it delays a vertical ray."""
        extra_slowness = 1 / self.layer["velocity"] - 1 / self.layer["refractor"]
        return (self.layer["thickness"] * extra_slowness).to_numpy()


def invert(
    geometry: Geometry,
    time: np.ndarray,
    weight: np.ndarray,
    curve: Curve,
    period: float,
    velocity: np.ndarray | None = None,
) -> DelayTimes:
    """Find the delay times and the refractor's map together. The arguments are `weathering.invert`'s."""
    traces, stations, grid = geometry
    picks = traces[["x", "y", *KINDS]].assign(offset=absolute_offset(traces), time=time, weight=weight)
    slow = _weathering_velocity(picks, curve, geometry) if velocity is None else velocity
    picks = picks[picks["offset"].between(curve.knee, curve.farthest) & (weight > 0)]
    share = PICKS_OF_A_STATION * len(stations) / 2 / len(picks)
    picks = picks[np.random.default_rng(0).random(len(picks)) < share]

    places = stations[["x", "y"]].to_numpy()
    knots = even_knots(places, curve.farthest / KNOTS)
    design, known = _equations(picks, geometry, knots, curve)
    data, weight = picks["time"].to_numpy() - known, picks["weight"].to_numpy()
    count = knots[0].size * knots[1].size
    of_refractor = [steps_between_knots([axis.size for axis in knots]) / ALONG, sparse.eye_array(count)]
    independent = min(1.0, INDEPENDENT_PICKS * count / weight.sum())

    unknowns = np.r_[np.zeros(count + 1), np.full(len(stations), curve.intercept / 2)]
    thickness = np.full(len(stations), curve.intercept / 2) / _vertical_slowness(slow, curve.refractor)
    for _ in range(ROUNDS):
        ties = _ties(stations, np.median(thickness[stations["kind"] == "receiver"]), curve.refractor * period)
        prior = sparse.block_diag([sparse.vstack(of_refractor), [[1.0]], ties / (DELAY_STEP * period)], "csr")
        residual = data - design @ unknowns
        sigma = max(scatter(residual, weight), FINEST * period)
        unknowns = solve_by_gradients(
            design, data, independent * weight * robust_weight(residual, sigma) / sigma**2, prior, unknowns
        )
        refractor = curve.refractor / (1 + hats(knots, places) @ unknowns[:count])
        thickness = unknowns[count + 1 :] / _vertical_slowness(slow, refractor)

    slow = np.minimum(slow, FASTEST_SHARE * refractor)
    layer = pd.DataFrame({"thickness": thickness, "velocity": slow, "refractor": refractor})
    by_bin = curve.refractor / (1 + hats(knots, grid.places()[["x", "y"]].to_numpy()) @ unknowns[:count])
    misfit = np.sqrt(np.average((data - design @ unknowns) ** 2, weights=weight))
    return DelayTimes(layer, by_bin, float(misfit))


def mean_map(
    grid: Grid, places: np.ndarray, values: np.ndarray, width: float, weight: np.ndarray | float = 1.0
) -> np.ndarray:
    """(x, y): the weighted mean of the values within about `width` metres, or else of them all."""
    usual = np.average(values, weights=np.broadcast_to(weight, values.shape))
    total = blurred_sums(grid, places, weight, width)
    departures = blurred_sums(grid, places, weight * (values - usual), width)
    return usual + departures / (total + 1e-3 * total.mean())


def _vertical_slowness(slow: np.ndarray, refractor: np.ndarray | float) -> np.ndarray:
    """The vertical slowness of a head wave in the layer."""
    return np.sqrt(np.minimum(slow, FASTEST_SHARE * refractor) ** -2.0 - refractor**-2.0)


def _weathering_velocity(picks: pd.DataFrame, curve: Curve, geometry: Geometry) -> np.ndarray:
    """The layer's velocity at the stations, from the direct arrivals."""
    _, stations, grid = geometry
    direct, slowness, weight = direct_arrivals(picks, curve)
    area = grid.count_x * grid.size_x * grid.count_y * grid.size_y
    width = np.sqrt(DIRECT_PICKS * area / len(direct) / (4 * np.pi))  # a Gaussian spans 4 pi variances
    by_bin = mean_map(grid, direct[["x", "y"]].to_numpy(), slowness, width, weight)
    return 1 / on_map(by_bin, grid.x, grid.y, stations["x"], stations["y"])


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


def _ties(stations: pd.DataFrame, thickness: float, wavelength: float) -> sparse.csr_array:
    """The differences between neighbours' delays, which wander the more the farther apart they are.

    A buried shot has only the rest of a layer of the usual `thickness` below it.
    """
    from scipy.spatial import KDTree

    places = stations[["x", "y"]].to_numpy()
    apart, others = KDTree(places).query(places, list(range(2, min(NEIGHBOURS + 1, len(places)) + 1)))
    own, other = np.arange(len(places)).repeat(others.shape[1]), others.ravel()
    passed = np.clip(1 - stations["depth"].to_numpy() / max(thickness, 1e-9), 0, 1)
    difference = (
        indicator(own, len(places)) * passed[other, None] - indicator(other, len(places)) * passed[own, None]
    )
    closeness = np.sqrt(wavelength / (apart.ravel() + wavelength / 10) / others.shape[1])
    return sparse.csr_array(difference * closeness[:, None])
