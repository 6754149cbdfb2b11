"""Surface analysis: the floating datum, a smooth surface through the stations (Heilmann, 2007, 4.3)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.surface import SurfaceConfig
from crs.core.messages import derived
from crs.core.survey import Survey
from crs.core.volumes import blurred_sums

# The default half-width is this percentile of the half-offsets, so that a parabola describes the datum under
# nearly every source and receiver of a bin. It is at least a few bins, over which a parabola can be fitted.
HALF_OFFSET_PERCENTILE, FEWEST_FITTED_BINS = 90, 4
FITTING_PASSES = 3  # one fit leaves ripples in the curvature, and each further one damps them
# Stations that extend across a survey by less than this share of its length give no tilt across it.
NARROWEST = 0.02


class Arcs(NamedTuple):
    elevation: np.ndarray
    gradient: np.ndarray
    second_derivative: np.ndarray


def floating_datum(survey: Survey, v0: np.ndarray | float, config: SurfaceConfig) -> pd.DataFrame:
    """Smooth the stations' elevations into the surface from which the stack's times count.

    Args:
        survey: Only its stations, offsets and bins are used.
        v0: The near-surface velocity in m/s, by bin.
        config: The `surface` section.

    Returns:
        A row for each bin, with `x` and `elevation` in metres, and `v0`. A line also has `slope` (radians,
        positive where it rises with x) and `curvature` (1/m, positive on a hill). A volume has `y`.
    """
    half_width = config.half_width
    if half_width is None:
        half_offset = np.percentile(survey.traces["half_offset"].abs(), HALF_OFFSET_PERCENTILE)
        half_width = float(max(half_offset, FEWEST_FITTED_BINS * survey.grid.size_x))
        derived("surface.half_width", round(half_width, 3))
    if survey.is_volume:
        return _over_volume(survey, v0, half_width)
    return _along_line(survey, v0, half_width)


def _along_line(survey: Survey, v0: np.ndarray | float, half_width: float) -> pd.DataFrame:
    """As in the thesis: fit an arc around each bin, move the stations onto that surface, and fit again."""
    x = survey.grid.x
    stations = survey.stations.sort_values("x")
    station_x = stations["x"].to_numpy()
    # Resampling evenly, twice to a bin, bridges gaps and keeps doubled stations from counting twice.
    first, last = min(station_x[0], x[0]), max(station_x[-1], x[-1]) + 1e-6 * half_width
    even_x = np.linspace(first, last, 2 * len(x) + 16)
    elevation = np.interp(even_x, station_x, stations["elevation"].to_numpy())
    for _ in range(FITTING_PASSES):
        arcs = _fit_arcs(even_x, elevation, half_width)
        elevation = arcs.elevation
    at_bins = Arcs(*(np.interp(x, even_x, values) for values in arcs))
    return pd.DataFrame({"x": x}).assign(
        elevation=at_bins.elevation,
        slope=np.arctan(at_bins.gradient),
        curvature=-at_bins.second_derivative / (1 + at_bins.gradient**2) ** 1.5,
        v0=v0,
    )


def _fit_arcs(x: np.ndarray, elevation: np.ndarray, half_width: float) -> Arcs:
    """A least-squares parabola around each of some even samples, under a tricube taper."""
    step = x[1] - x[0]
    reach = int(np.clip(round(half_width / step), 4, len(x) - 1))  # at an end, a parabola needs 3 and a spare
    distance = np.arange(-reach, reach + 1) / reach
    weight = (1 - np.abs(distance) ** 3) ** 3
    level = elevation.mean()

    def moment(values: np.ndarray, power: int) -> np.ndarray:
        return np.correlate(np.pad(values, reach), weight * distance**power, "valid")

    moments = np.stack([moment(np.ones(len(x)), power) for power in range(5)], axis=1)
    normal = moments[:, np.add.outer(range(3), range(3))]
    right = np.stack([moment(elevation - level, power) for power in range(3)], axis=1)
    constant, linear, square = np.linalg.solve(normal, right[..., None])[..., 0].T
    length = reach * step
    return Arcs(constant + level, linear / length, 2 * square / length**2)


def _over_volume(survey: Survey, v0: np.ndarray | float, half_width: float) -> pd.DataFrame:
    """The best plane through the stations, plus their smoothed heights above it."""
    grid, stations = survey.grid, survey.stations
    places = stations[["x", "y"]].to_numpy()
    centre = places.mean(axis=0)
    level = stations["elevation"].mean()
    tilt = np.linalg.lstsq(places - centre, stations["elevation"] - level, rcond=NARROWEST)[0]

    bins = grid.places()[["x", "y"]]

    weight = blurred_sums(grid, places, 1, half_width / 2).ravel()
    above_plane = stations["elevation"] - level - (places - centre) @ tilt
    height = blurred_sums(grid, places, above_plane, half_width / 2).ravel()
    plane = level + (bins.to_numpy() - centre) @ tilt
    elevation = plane + height / (weight + 1e-3 * weight.mean())  # far from all stations, the plane is left
    return bins.assign(elevation=elevation, v0=v0)


def datum_statics(survey: Survey, datum: pd.DataFrame) -> np.ndarray:
    """Seconds by which each trace is later than one shot and recorded on the datum, for vertical rays."""
    traces = survey.traces
    statics = np.zeros(len(traces))
    for end, side in (("source", -1), ("receiver", 1)):
        x = traces["x"] + side * traces["half_offset"]
        level = np.interp(x, datum["x"], datum["elevation"])
        statics += (traces[f"{end}_elevation"].to_numpy() - level) / np.interp(x, datum["x"], datum["v0"])
    return statics
