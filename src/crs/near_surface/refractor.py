"""The refractor of a line, by turning-ray tomography with a delay time at each end of a ray.

The refractor is taken to reach up to the ground, and the weathering to add the delay times. The stack assumes
that earth once the refraction statics are applied. A grid alone would smear the weathering's base. Deeper
refractors, and beds that crop out, are in the grid.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from crs.compute.fitting import along_axis, differences, robust_weight, scatter, solve
from crs.compute.interpolation import interpolation, on_grid
from crs.geometry.binning import Geometry
from crs.near_surface.curve import Curve
from crs.near_surface.turning_rays import LEVEL_POWER, LEVELS, Mesh, TurningRays
from crs.near_surface.weathering import FINEST, Refraction, WeatheringLayers, find_weathering

HEAD_WAVE_COLUMNS = [
    "source_x", "source_elevation", "source_depth", "receiver_x", "receiver_elevation", "offset", "time",
]  # fmt: skip
CELLS = 6  # along the longest offset, in midpoint and in offset, that each keep one first break
FEWEST_IN_CELL = 3  # so that the median is no mispick
CLEAR = 0.5  # the weight of a first break that is as strong as the noise before it
KNOTS_ALONG = 16  # of the velocity's grid, in the longest offset
KNOTS_DOWN = 8
# Of velocity down to the deepest ray, at the start: without any, no ray would leave the top.
LEAST_GROWTH = 0.01
REFRACTOR_TOP = 0.5  # wavelengths, over which the refractor's velocity is averaged: no less is resolved
ITERATIONS = 4  # for each roughness
LARGEST_STEP = 0.2  # of log slowness in an iteration, so that the rays stay near their paths
# Errors of picks are shared by their neighbours, so the longest offset's stretch of line counts no more.
PICKS_OF_A_SPREAD = 800
# The prior's standard deviations of log velocity from knot to knot. Along the line, velocity and delay can
# stand in for each other. So the refractor starts even, and is let vary only while that leaves no more than
# this share of the misfit.
ROUGHNESS, BETTER = (0.007, 0.03, 0.12), 0.9
LEAST_DOWN = 0.05  # the same downwards, where nothing else can stand in for velocity
BRIDGING_STEP = 1.0  # periods from station to station, which only bridges those without picks


class LineModel(NamedTuple):
    """In metres and seconds."""

    mesh: Mesh
    refractor: np.ndarray  # (column, level), velocity
    coverage: np.ndarray  # (column, level), the rays that pass
    weathering: WeatheringLayers
    time: np.ndarray  # of each trace's first arrival; NaN beyond the offsets that were used
    head_waves: (
        pd.DataFrame
    )  # some typical first breaks, less their delay times, with the `HEAD_WAVE_COLUMNS`


def invert(
    geometry: Geometry, picks: pd.DataFrame, curve: Curve, period: float, velocity: np.ndarray | None = None
) -> LineModel:
    """Find the weathering and the refractor's velocity together.

    Args:
        geometry: The traces and their stations.
        picks: For each trace, the `source`, `receiver`, absolute `offset`, the first break's `time` in
            seconds after the shot, and its `weight` from 0 to 1.
        curve: The typical first breaks, which give the start model and the offsets to use.
        period: Dominant in the first arrivals, in seconds.
        velocity: The weathering's, in m/s at each station. By default it comes from the picks.
    """
    tomography = _Tomography(
        geometry.stations, picks[picks["offset"] <= curve.farthest], curve, period, velocity
    )
    best = tomography.improved(tomography.evaluate(tomography.start), ROUGHNESS[0])
    for roughness in ROUGHNESS[1:]:
        if best.misfit < FINEST * period / 2:
            break
        rougher = tomography.improved(best, roughness)
        if rougher.misfit > BETTER * best.misfit:
            break
        best = rougher
    time = np.full(len(picks), np.nan)
    time[tomography.picks.index] = np.minimum(best.refracted, best.in_weathering)
    coverage = (best.lengths > 0).T @ (tomography.weight_of(best) > 0).astype(float)
    shape = best.slowness.shape
    head_waves = tomography.head_waves(best, picks, curve)
    return LineModel(
        tomography.mesh, 1 / best.slowness, coverage.reshape(shape), best.weathering, time, head_waves
    )


class _Trial(NamedTuple):
    """A model, and the times that it gives the picks."""

    unknowns: np.ndarray  # the log slowness at the knots, and then the delay time at the receivers' places
    slowness: np.ndarray  # (column, level)
    weathering: WeatheringLayers
    lengths: sparse.csr_array  # (pick, node), of the rays
    passed: np.ndarray  # by station: the share of the weathering that lies under it
    refracted: np.ndarray
    in_weathering: np.ndarray
    misfit: float  # the weighted mean size of the residuals, which outliers sway less than their squares


class _Tomography:
    def __init__(
        self,
        stations: pd.DataFrame,
        picks: pd.DataFrame,
        curve: Curve,
        period: float,
        velocity: np.ndarray | None,
    ) -> None:
        self.stations, self.picks, self.period, self.velocity = stations, picks, period, velocity
        x = stations["x"].to_numpy()
        places = np.unique(x[stations["kind"] == "receiver"].round(6))
        self.mesh = Mesh.under(
            x, stations["elevation"].to_numpy(), np.median(np.diff(places)), curve.farthest
        )
        self.rays = TurningRays(self.mesh, _ends(stations, picks))
        self.at_stations = interpolation(places, x)
        self.to_nodes, log_slowness = _start(self.mesh, curve)
        self.start = np.r_[log_slowness, np.full(places.size, curve.intercept / 2)]
        self.top = self.mesh.burial <= REFRACTOR_TOP * curve.refractor * period
        self.weight = (
            picks["weight"].to_numpy() * self.rays.traced * (picks["offset"].to_numpy() >= curve.knee)
        )
        self.independent = min(1.0, PICKS_OF_A_SPREAD * (1 + np.ptp(x) / curve.farthest) / self.weight.sum())

    def evaluate(self, unknowns: np.ndarray, before: WeatheringLayers | None = None) -> _Trial:
        """The weathering of the step `before` tells how much of it lies under a buried shot."""
        log_slowness, delay = np.split(unknowns, [self.to_nodes.shape[1]])
        slowness = np.exp(self.to_nodes @ log_slowness).reshape(self.mesh.x.size, LEVELS)
        depth = self.stations["depth"].to_numpy()
        passed = before.share_below(depth) if before else np.where(depth > 0, 1 / 2, 1.0)
        by_delay = self.by_delay(self.picks, passed)
        lengths = self.rays.lengths(slowness)
        refracted = lengths @ slowness.ravel() + by_delay @ delay
        refractor = 1 / np.interp(self.stations["x"], self.mesh.x, slowness[:, self.top].mean(axis=1))
        # A ray that begins and ends in one column runs along the refractor's top.
        refracted += ~self.rays.traced * (self.picks["offset"] / refractor[self.picks["source"]]).to_numpy()
        refraction = Refraction(refractor, self.at_stations @ delay, refracted)
        weathering = find_weathering(self.picks, self.stations, refraction, self.period, self.velocity)
        in_weathering = (
            weathering.first_time(self.picks, depth) if before else np.full(refracted.size, np.inf)
        )
        residual = self.picks["time"].to_numpy() - np.minimum(refracted, in_weathering)
        misfit = np.average(np.abs(residual), weights=self.weight)
        return _Trial(unknowns, slowness, weathering, lengths, passed, refracted, in_weathering, misfit)

    def by_delay(self, picks: pd.DataFrame, passed: np.ndarray) -> sparse.csr_array:
        """(pick, place): how much of each delay time is in a first break."""
        by_station = sparse.diags_array(passed) @ self.at_stations
        return by_station[picks["source"].to_numpy()] + by_station[picks["receiver"].to_numpy()]

    def weight_of(self, trial: _Trial) -> np.ndarray:
        """Picks of waves that stay in the weathering say nothing about the refractor."""
        return self.weight * (trial.refracted < trial.in_weathering)

    def head_waves(self, trial: _Trial, picks: pd.DataFrame, curve: Curve) -> pd.DataFrame:
        """In each cell of midpoint and offset, the first break below the weathering with the median residual.

        `picks` are of all offsets. Those beyond this model's reach may be of a deeper refractor. They count
        where most of them are clear, and their residuals are about the typical `curve`.
        """
        delay = self.by_delay(picks, trial.passed) @ trial.unknowns[self.to_nodes.shape[1] :]
        table = _ends(self.stations, picks).assign(time=picks["time"] - delay)
        table["residual"] = table["time"] - np.interp(picks["offset"], curve.offset, curve.time)
        table.loc[self.picks.index, "residual"] = self.picks["time"] - trial.refracted
        size, is_far = curve.farthest / CELLS, picks["offset"] > curve.farthest
        cell = [(table["source_x"] + table["receiver_x"]) / 2 // size, table["offset"] // size, is_far]
        is_used = is_far & (picks["weight"].groupby(cell).transform("median") > CLEAR)
        is_used.loc[self.picks.index] = self.weight_of(trial) > 0
        table = table[is_used & (picks["weight"] > 0) & (table["time"] > 0)]
        table = table.sort_values("residual", kind="stable")
        cells = table.groupby([each[table.index] for each in cell])
        count = cells["time"].transform("size")
        is_median = (cells.cumcount() == count // 2) & (count >= FEWEST_IN_CELL)
        return table.loc[is_median, HEAD_WAVE_COLUMNS].sort_values("source_x", kind="stable")

    def improved(self, trial: _Trial, roughness: float) -> _Trial:
        """Take some Gauss-Newton steps, with this standard deviation of log velocity along the line."""
        knots = self.to_nodes.shape[1]
        shape = knots // KNOTS_DOWN, KNOTS_DOWN
        of_velocity = [
            along_axis(differences(shape[0]), 0, shape) / roughness,
            along_axis(differences(shape[1]), 1, shape) / max(roughness, LEAST_DOWN),
            sparse.eye_array(knots),
        ]
        of_delay = differences(self.at_stations.shape[1]) / (BRIDGING_STEP * self.period)
        prior = sparse.block_diag([sparse.vstack(of_velocity), of_delay], "csr")
        for _ in range(ITERATIONS):
            residual = self.picks["time"].to_numpy() - trial.refracted
            weight = self.weight_of(trial)
            sigma = max(scatter(residual, weight), FINEST * self.period)
            weight *= self.independent * robust_weight(residual, sigma) / sigma**2
            by_slowness = trial.lengths @ sparse.diags_array(trial.slowness.ravel()) @ self.to_nodes
            design = sparse.hstack([by_slowness, self.by_delay(self.picks, trial.passed)], "csr")
            departure = trial.unknowns - self.start
            step = solve(design, residual + design @ departure, weight, prior) - departure
            step *= min(1, LARGEST_STEP / np.abs(step[:knots]).max())
            trial = self.evaluate(trial.unknowns + step, trial.weathering)
        return trial


def _ends(stations: pd.DataFrame, picks: pd.DataFrame) -> pd.DataFrame:
    """The `HEAD_WAVE_COLUMNS` of some picks, but for their time."""
    ends = picks[["offset"]].copy()
    for name in HEAD_WAVE_COLUMNS[:-2]:
        kind, field = name.split("_")
        ends[name] = stations[field].to_numpy()[picks[kind]]
    return ends


def _start(mesh: Mesh, curve: Curve) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix from the velocity's knots to the nodes, and the knots' first log slowness."""
    along = np.linspace(mesh.x[0], mesh.x[-1], 2 + int(KNOTS_ALONG * np.ptp(mesh.x) / curve.farthest))
    down = mesh.burial[-1] * np.linspace(0, 1, KNOTS_DOWN) ** LEVEL_POWER
    x, burial = (axis.ravel() for axis in np.meshgrid(mesh.x, mesh.burial, indexing="ij"))
    to_nodes = on_grid(interpolation(along, x), interpolation(down, burial))
    # Under a constant gradient, a ray that turns at the velocity v ends 2 sqrt(v^2 - top^2) / g away.
    deepest = max(curve.deepest, (1 + LEAST_GROWTH) * curve.refractor)
    gradient = 2 * np.sqrt(deepest**2 - curve.refractor**2) / curve.farthest
    return to_nodes, np.tile(-np.log(curve.refractor + gradient * down), along.size)
