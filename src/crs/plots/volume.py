"""Maps of a volume: its coverage, its stations' statics, and time or depth slices."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from crs.core.survey import Survey, absolute_offset, fold_of, live_traces
from crs.plots import style
from crs.plots.sections import colour_scale
from crs.plots.survey import MOST_POINTS, map_axes

SECTORS = 6  # over 180 degrees: a trace and its reciprocal are the same


def elevation_map(ax: Axes, survey: Survey) -> None:
    stations = survey.stations
    height = stations["elevation"]
    limits = (height.min(), height.max()) if np.ptp(height) else (height.min() - 1, height.max() + 1)
    size = np.clip(12_000 / len(stations), 1, 20)
    drawn = ax.scatter(
        stations["easting"], stations["northing"], size, height, cmap="cividis", norm=Normalize(*limits)
    )
    style.colour_bar(ax, drawn, "Elevation (m)")
    map_axes(ax)


def fold_map(ax: Axes, survey: Survey) -> None:
    fold = pd.Series(fold_of(survey))
    _bin_map(ax, survey, fold[fold > 0], "Traces in a bin", cmap="viridis", vmin=0)


def offset_map(ax: Axes, survey: Survey, end: str) -> None:
    """Map the `min` or the `max` offset of each bin."""
    traces = live_traces(survey)
    by_bin = traces.assign(offset=absolute_offset(traces)).groupby("cmp")["offset"]
    _bin_map(ax, survey, by_bin.agg(end), style.OFFSET, cmap="plasma")


def azimuth_map(ax: Axes, survey: Survey) -> None:
    traces = live_traces(survey)
    turn = np.arctan2(traces["half_offset_y"], traces["half_offset_x"]) / np.pi
    sectors = (np.rint(SECTORS * turn) % SECTORS).groupby(traces["cmp"]).nunique()
    colours = colormaps["YlGnBu"].resampled(SECTORS)
    _bin_map(ax, survey, sectors, "Sectors with a trace", cmap=colours, vmin=0.5, vmax=SECTORS + 0.5)


def offset_vectors(ax: Axes, survey: Survey) -> None:
    traces, grid = live_traces(survey), survey.grid._replace(easting=0.0, northing=0.0)
    east, north = grid.to_map(2 * traces["half_offset_x"].to_numpy(), 2 * traces["half_offset_y"].to_numpy())
    reach = float(np.hypot(east, north).max()) or 1.0
    drawn = ax.hexbin(
        east, north, gridsize=20, extent=(-reach, reach, -reach, reach), mincnt=1, cmap="viridis"
    )
    style.colour_bar(ax, drawn, "Live traces in a cell")
    map_axes(ax)
    ax.set(xlabel="Offset to the east (m)", ylabel="Offset to the north (m)")


def offset_histogram(ax: Axes, survey: Survey) -> None:
    ax.hist(absolute_offset(live_traces(survey)), 20, color=style.SKY, zorder=2)
    ax.set(xlabel=style.OFFSET, ylabel="Live traces")


def seismic_slice(ax: Axes, level: xr.DataArray) -> None:
    """Draw a time or depth slice on the map."""
    values = level.to_numpy()
    clip = style.clip_of(values)
    ax.pcolormesh(*_corners(level), values, shading="gouraud", cmap=style.SEISMIC, vmin=-clip, vmax=clip)
    map_axes(ax)


def quantity_map(ax: Axes, level: xr.DataArray, label: str) -> None:
    values = level.to_numpy()
    drawn = ax.pcolormesh(
        *_corners(level), values, shading="gouraud", cmap="viridis", norm=colour_scale(values, "linear")
    )
    style.colour_bar(ax, drawn, label)
    map_axes(ax)


def station_values(ax: Axes, stations: pd.DataFrame, column: str, label: str) -> None:
    """Sources are squares, and receivers dots."""
    signed = stations[column].min() < 0
    scale, colours = ("signed", "coolwarm") if signed else ("linear", "viridis")
    norm = colour_scale(stations[column].to_numpy(), scale)
    size = np.clip(20_000 / len(stations), 1, 30)
    for kind, marker in (("source", "s"), ("receiver", "o")):
        rows = stations[stations["kind"] == kind]
        options: dict[str, Any] = {"cmap": colours, "norm": norm, "marker": marker, "linewidths": 0}
        drawn = ax.scatter(rows["easting"], rows["northing"], size, rows[column], label=f"{kind}s", **options)
    style.colour_bar(ax, drawn, label)
    style.legend(ax)
    map_axes(ax)


def pick_counts(ax: Axes, picks: pd.DataFrame) -> None:
    counts = picks.groupby(["easting", "northing"]).size().reset_index(name="count")
    size = np.clip(20_000 / len(counts), 2, 60)
    drawn = ax.scatter(counts["easting"], counts["northing"], size, counts["count"], cmap="viridis", vmin=0)
    style.colour_bar(ax, drawn, "Tomography picks at a location", ticks=MaxNLocator(7, integer=True))
    map_axes(ax)


def pick_residuals(ax: Axes, points: pd.DataFrame) -> None:
    points = points.iloc[:: 1 + len(points) // MOST_POINTS]
    drawn = ax.scatter(
        points["residual"], points["point_depth"], 6, points["weight"], cmap="viridis_r", vmin=0, vmax=1
    )
    style.colour_bar(ax, drawn, "Weight")
    most = max(2 * float(style.percentiles(points["residual"].abs(), 95)), 1)
    ax.set(xlabel="Picked − modelled NIP-wave curvature (%)", xlim=(-most, most))
    style.elevation_axis(ax)
    ax.invert_yaxis()


def _corners(level: xr.DataArray) -> list[np.ndarray]:
    return [level[name].transpose(*level.dims).to_numpy() for name in ("easting", "northing")]


def strongest_samples(volume: xr.DataArray, count: int) -> list[int]:
    """Find the sample of most energy in each of `count` equal windows, judged on a few inlines."""
    some = volume.isel(inline=slice(None, None, 1 + volume.sizes["inline"] // 8)).to_numpy()
    energy = np.nansum(some.astype(float) ** 2, axis=(0, 1))
    windows = np.array_split(np.arange(len(energy) // 8, len(energy)), count)
    return [int(window[np.argmax(energy[window])]) for window in windows if window.size]


def _bin_map(ax: Axes, survey: Survey, values: pd.Series, label: str, **options: Any) -> None:
    """`values` are indexed by bin number."""
    grid = survey.grid
    cells = values.reindex(range(grid.count_x * grid.count_y)).to_numpy(float).reshape(grid.count_x, -1)
    x = grid.first_x + grid.size_x * (np.arange(grid.count_x + 1) - 0.5)
    y = grid.first_y + grid.size_y * (np.arange(grid.count_y + 1) - 0.5)
    options["cmap"] = colormaps.get_cmap(options["cmap"]).with_extremes(bad=style.BLANK)
    drawn = ax.pcolormesh(*grid.to_map(x[:, None], y[None]), cells, **options)
    style.colour_bar(ax, drawn, label, ticks=MaxNLocator(7, integer=True))
    map_axes(ax)
