"""The near-surface model: a thin slow layer on a refractor whose velocity varies smoothly.

The refractor is taken to reach up to the ground, and the layer to add a delay time at each end of a ray. The
stack assumes that earth once the refraction statics are applied. A grid alone would smear the layer's base.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from crs.compute.fitting import differences, robust_weight, scatter, solve
from crs.compute.interpolation import interpolation, on_grid
from crs.compute.parallel import thread_map
from crs.core.survey import absolute_offset
from crs.geometry.binning import Geometry
from crs.near_surface.curve import FASTEST_SHARE, Curve, weathering_velocity
from crs.near_surface.turning_rays import Mesh, ray_lengths

COLUMNS = 24  # of the mesh along the longest ray, at most
LEVELS = 28
DEPTH = 0.25  # of the longest offset: a ray turns there where velocity has doubled, or nearly
LEVEL_POWER = 1.6  # the levels' depths grow so: near the top, where rays run flat, they need finer angles
KNOTS_ALONG = 8  # of the velocity's grid, in the longest offset
KNOTS_DOWN = 6
# Of velocity down to the deepest ray, at the start: without any, no ray would leave the top.
LEAST_GROWTH = 0.01
REFRACTOR_TOP = 0.5  # wavelengths, over which the refractor's velocity is averaged: no less is resolved
ITERATIONS = 6
LARGEST_STEP = 0.2  # of log slowness in an iteration, so that the rays stay near their paths
FINEST = 1 / 40  # periods: picks that fit better than this all get full weight
# Errors of picks are shared by their neighbours, so a knot's column counts no more than this many.
INDEPENDENT_PICKS = 100
# The priors' standard deviations: of log velocity from knot to knot, and of delay from station to station.
DOWN = 0.05
# Along the line, velocity and delay can stand in for each other. So the refractor is taken as even, unless a
# varied one, such as a hard bed that crops out, leaves no more than this share of the misfit.
EVEN, VARIED, BETTER = 0.01, 0.04, 0.95
DELAY_STEP = 1.0  # periods, which only bridges stations without picks


class WeatheringModel(NamedTuple):
    """In metres and seconds."""

    mesh: Mesh
    refractor: np.ndarray  # (column, level), velocity
    coverage: np.ndarray  # (column, level), the rays that pass
    # By receiver: `x`, `elevation`, the `thickness` and `velocity`, and that of the `refractor` below.
    layer: pd.DataFrame
    time: np.ndarray  # of each trace's first arrival; NaN beyond the offsets that were used
    misfit: float  # the weighted RMS error of the refracted arrivals

    def statics(self, stations: pd.DataFrame) -> np.ndarray:
        """Each station's refraction static: how much the layer under it delays a vertical ray."""
        thickness, slow, fast = (
            np.interp(stations["x"], self.layer["x"], self.layer[name])
            for name in ("thickness", "velocity", "refractor")
        )
        return np.maximum(thickness - stations["depth"].to_numpy(), 0) * (1 / slow - 1 / fast)


def invert(
    geometry: Geometry,
    time: np.ndarray,
    weight: np.ndarray,
    curve: Curve,
    period: float,
    velocity: np.ndarray | None = None,
) -> WeatheringModel:
    """Find the delay times and the refractor's velocity together, by turning-ray tomography.

    Args:
        geometry: The traces and their stations.
        time, weight: Each trace's first break, in seconds after the shot, and its weight from 0 to 1.
        curve: The typical first breaks, which give the start model and the offsets to use.
        period: Dominant in the first arrivals, in seconds.
        velocity: The layer's, in m/s at each station. By default it comes from the direct arrivals.
    """
    even, varied = thread_map(
        partial(_invert, geometry, time, weight, curve, period, velocity), [EVEN, VARIED]
    )
    return varied if varied.misfit < BETTER * even.misfit else even


def _invert(
    geometry: Geometry,
    time: np.ndarray,
    weight: np.ndarray,
    curve: Curve,
    period: float,
    velocity: np.ndarray | None,
    along: float,
) -> WeatheringModel:
    """`along` is the standard deviation of the refractor's log velocity from knot to knot."""
    stations = geometry.stations
    x = stations["x"].to_numpy()
    picks = geometry.traces[["x", "source", "receiver"]].assign(
        offset=absolute_offset(geometry.traces), time=time, weight=weight
    )
    slow = weathering_velocity(picks, curve, x) if velocity is None else velocity
    mesh = _mesh(stations, curve)
    rays = _Rays(mesh, stations, picks[picks["offset"] <= curve.farthest])
    places = np.unique(x[stations["kind"] == "receiver"].round(6))
    at_stations = interpolation(places, x)
    to_nodes, prior, log_slowness = _start(mesh, curve, along)
    prior = sparse.block_diag([prior, differences(places.size) / (DELAY_STEP * period)], "csr")
    start = np.r_[log_slowness, np.zeros(places.size)]
    unknowns = start + np.r_[np.zeros(log_slowness.size), np.full(places.size, curve.intercept / 2)]
    used = rays.picks
    top = mesh.burial <= REFRACTOR_TOP * curve.refractor * period
    columns = 1 + KNOTS_ALONG * np.ptp(x) / curve.farthest
    independent = min(1.0, INDEPENDENT_PICKS * columns / used["weight"].sum())

    for iteration in range(ITERATIONS + 1):
        log_slowness, delay = np.split(unknowns, [to_nodes.shape[1]])
        slowness = np.exp(to_nodes @ log_slowness).reshape(mesh.x.size, LEVELS)
        layer = _layer(mesh, slowness[:, top].mean(axis=1), stations, at_stations @ delay, slow)
        lengths = rays.lengths(slowness)
        # A buried shot has only the rest of the layer below it.
        passed = np.clip(1 - stations["depth"] / np.maximum(layer["thickness"], 1e-9), 0, 1).to_numpy()
        by_station = sparse.diags_array(passed) @ at_stations
        by_delay = by_station[used["source"].to_numpy()] + by_station[used["receiver"].to_numpy()]
        refracted = lengths @ slowness.ravel() + by_delay @ delay
        direct = used["offset"].to_numpy() / np.interp(used["x"], *_in_order(x, slow))
        if iteration == ITERATIONS:
            break
        residual = used["time"].to_numpy() - refracted
        counted = used["weight"].to_numpy() * rays.traced * (used["offset"].to_numpy() >= curve.knee)
        counted *= (refracted < direct) | (iteration == 0)
        sigma = max(scatter(residual, counted), FINEST * period)
        design = sparse.hstack([lengths @ sparse.diags_array(slowness.ravel()) @ to_nodes, by_delay], "csr")
        counted *= independent * robust_weight(residual, sigma) / sigma**2
        step = start + solve(design, residual + design @ (unknowns - start), counted, prior) - unknowns
        unknowns = unknowns + step * min(1, LARGEST_STEP / np.abs(step[: log_slowness.size]).max())

    modelled = np.full(len(picks), np.nan)
    modelled[used.index] = np.minimum(refracted, direct)
    judged = used["weight"].to_numpy() * (used["offset"].to_numpy() >= curve.knee) + 1e-30
    misfit = float(np.sqrt(np.average((used["time"] - modelled[used.index]) ** 2, weights=judged)))
    coverage = ((lengths > 0).T @ (counted > 0).astype(float)).reshape(slowness.shape)
    return WeatheringModel(
        mesh, 1 / slowness, coverage, layer[stations["kind"] == "receiver"], modelled, misfit
    )


class _Rays:
    """The picks' rays, between the columns nearest to their stations."""

    def __init__(self, mesh: Mesh, stations: pd.DataFrame, picks: pd.DataFrame) -> None:
        self.mesh = mesh
        self.picks = picks
        column = mesh.column(stations["x"].to_numpy())
        level = np.abs(stations["depth"].to_numpy()[:, None] - mesh.burial).argmin(axis=1)
        self.ends = column[picks["source"]], level[picks["source"]], column[picks["receiver"]]
        on_mesh = np.abs(mesh.x[self.ends[2]] - mesh.x[self.ends[0]])
        self.traced = on_mesh > 0
        # The true offset differs by the rounding to columns, and on a crooked line.
        self.stretch = sparse.diags_array(picks["offset"].to_numpy() / np.where(self.traced, on_mesh, np.inf))

    def lengths(self, slowness: np.ndarray) -> sparse.csr_array:
        return self.stretch @ ray_lengths(self.mesh, slowness, *self.ends)


def _mesh(stations: pd.DataFrame, curve: Curve) -> Mesh:
    x, elevation = _in_order(stations["x"].to_numpy(), stations["elevation"].to_numpy())
    spacing = np.median(np.diff(np.unique(stations["x"][stations["kind"] == "receiver"].round(6))))
    step = spacing * np.ceil(curve.farthest / COLUMNS / spacing)
    columns = np.arange(x[0], x[-1] + step, step)
    burial = DEPTH * curve.farthest * np.linspace(0, 1, LEVELS) ** LEVEL_POWER
    return Mesh(columns, np.interp(columns, x, elevation), burial)


def _start(mesh: Mesh, curve: Curve, lateral: float) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
    """The matrix from the velocity's knots to the nodes, the knots' prior, and their first log slowness."""
    along = np.linspace(mesh.x[0], mesh.x[-1], 2 + int(KNOTS_ALONG * np.ptp(mesh.x) / curve.farthest))
    down = mesh.burial[-1] * np.linspace(0, 1, KNOTS_DOWN) ** LEVEL_POWER
    x, burial = (axis.ravel() for axis in np.meshgrid(mesh.x, mesh.burial, indexing="ij"))
    to_nodes = on_grid(interpolation(along, x), interpolation(down, burial))
    prior = [
        sparse.kron(differences(along.size), sparse.eye_array(down.size)) / lateral,
        sparse.kron(sparse.eye_array(along.size), differences(down.size)) / DOWN,
        sparse.eye_array(along.size * down.size),
    ]
    # Under a constant gradient, a ray that turns at the velocity v ends 2 sqrt(v^2 - top^2) / g away.
    deepest = max(curve.deepest, (1 + LEAST_GROWTH) * curve.refractor)
    gradient = 2 * np.sqrt(deepest**2 - curve.refractor**2) / curve.farthest
    return to_nodes, sparse.vstack(prior), np.tile(-np.log(curve.refractor + gradient * down), along.size)


def _layer(
    mesh: Mesh, slowness: np.ndarray, stations: pd.DataFrame, delay: np.ndarray, slow: np.ndarray
) -> pd.DataFrame:
    """At each station. A head wave is delayed by the thickness times its vertical slowness in the layer."""
    refractor = 1 / np.interp(stations["x"], mesh.x, slowness)
    slow = np.minimum(slow, FASTEST_SHARE * refractor)
    thickness = np.maximum(delay, 0) / np.sqrt(1 / slow**2 - 1 / refractor**2)
    return stations[["x", "elevation"]].assign(thickness=thickness, velocity=slow, refractor=refractor)


def _in_order(x: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(x, kind="stable")
    return x[order], values[order]
