"""The floating datum: a smooth surface through the stations (Heilmann, 2007, section 4.3)."""

import numpy as np
import pandas as pd

from crs.config.surface import SurfaceConfig
from crs.core.messages import derived
from crs.core.survey import Survey

PASSES = 3


def floating_datum(survey: Survey, v0: np.ndarray | float, config: SurfaceConfig) -> pd.DataFrame:
    """A row for each bin. `v0` is the near-surface velocity at the grid's `x`."""
    half_width = config.half_width
    if half_width is None:
        half_width = float(max(np.percentile(survey.traces["half_offset"].abs(), 90), 4 * survey.grid.size_x))
        derived("surface.half_width", round(half_width, 3))
    return (_over_area if survey.is_volume else _along_line)(survey, v0, half_width)


def _along_line(survey: Survey, v0: np.ndarray | float, half_width: float) -> pd.DataFrame:
    """`x`, `elevation`, `slope` (radians, positive where it rises with x), `curvature` (1/m, positive on
    a hill) and `v0`.

    As in the thesis, an arc is fitted to the stations around each bin, the stations are moved onto the
    resulting surface, and the fit is repeated.
    """
    x, stations = survey.grid.x, survey.stations.sort_values("x")
    # Resampling evenly bridges gaps, and keeps doubled stations from counting twice.
    at = stations["x"].to_numpy()
    even = np.linspace(min(at[0], x[0]), max(at[-1], x[-1]) + 1e-6 * half_width, 2 * len(x) + 16)
    elevation = np.interp(even, at, stations["elevation"].to_numpy())
    for _ in range(PASSES):
        arcs = _fit_arcs(even, elevation, half_width)
        elevation = arcs[0]
    elevation, gradient, second = (np.interp(x, even, values) for values in arcs)
    curvature = -second / (1 + gradient**2) ** 1.5
    return pd.DataFrame(
        {"x": x, "elevation": elevation, "slope": np.arctan(gradient), "curvature": curvature, "v0": v0}
    )


def _fit_arcs(x: np.ndarray, elevation: np.ndarray, half_width: float) -> np.ndarray:
    """Elevation and its first two derivatives, from tapered least-squares parabolas through even samples."""
    reach = int(np.clip(round(half_width / (x[1] - x[0])), 4, len(x) - 1))
    u, level = np.arange(-reach, reach + 1) / reach, elevation.mean()
    weight = (1 - np.abs(u) ** 3) ** 3

    def moment(values: np.ndarray, power: int) -> np.ndarray:
        return np.correlate(np.pad(values, reach), weight * u**power, "valid")

    moments = np.stack([moment(np.ones(len(x)), power) for power in range(5)], axis=1)
    right = np.stack([moment(elevation - level, power) for power in range(3)], axis=1)
    a, b, c = np.linalg.solve(moments[:, np.add.outer(range(3), range(3))], right[..., None])[..., 0].T
    length = reach * (x[1] - x[0])
    return np.stack([a + level, b / length, 2 * c / length**2])


def _over_area(survey: Survey, v0: np.ndarray | float, half_width: float) -> pd.DataFrame:
    """`x`, `y`, `elevation` and `v0`.

    The datum is the best plane through the stations, plus their smoothed heights above it.
    """
    from scipy.ndimage import gaussian_filter

    grid, stations = survey.grid, survey.stations
    places, bins = (
        stations[["x", "y"]].to_numpy(),
        np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1),
    )
    centre, level = places.mean(axis=0), stations["elevation"].mean()
    tilt = np.linalg.lstsq(places - centre, stations["elevation"] - level, rcond=0.02)[0]
    size = np.array([grid.size_x, grid.size_y])
    cell = tuple(
        np.clip(np.rint((places - bins[0, 0]) / size), 0, np.array(bins.shape[:2]) - 1).astype(int).T
    )
    sums = np.zeros((2, *bins.shape[:2]))
    np.add.at(sums[0], cell, 1)
    np.add.at(sums[1], cell, stations["elevation"] - level - (places - centre) @ tilt)
    weight, height = gaussian_filter(sums, (0, *half_width / 2 / size), mode="constant")
    elevation = level + (bins - centre) @ tilt + height / (weight + 1e-3 * weight.mean())
    columns = {
        "x": bins[..., 0],
        "y": bins[..., 1],
        "elevation": elevation,
        "v0": np.reshape(v0, (-1, 1)) + 0 * elevation,
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def datum_statics(survey: Survey, datum: pd.DataFrame) -> np.ndarray:
    """Seconds by which each trace is later than one shot and recorded on the datum, for vertical rays."""
    traces, statics = survey.traces, np.zeros(len(survey.traces))
    for end, side in (("source", -1), ("receiver", 1)):
        x = traces["x"] + side * traces["half_offset"]
        level, v0 = (np.interp(x, datum["x"], datum[name]) for name in ("elevation", "v0"))
        statics += (traces[f"{end}_elevation"].to_numpy() - level) / v0
    return statics
