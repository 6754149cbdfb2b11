"""The geometry and the ground of a survey, and a shot before and after preprocessing."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crs.core.survey import Survey, fold_of, live_traces
from crs.plots import style

MOST_POINTS = 20_000
OFFSET_CELLS = 60


def station_map(ax: Axes, survey: Survey) -> None:
    grid, traces = survey.grid, survey.traces
    some = traces.iloc[np.random.default_rng(0).permutation(len(traces))[:MOST_POINTS]]
    midpoints = grid.to_map(some["x"].to_numpy(), some["y"].to_numpy())
    ax.plot(*midpoints, ",", color=style.GREY)
    _stations(ax, survey.stations, "easting", "northing")
    if grid.curve:
        ax.plot(*grid.to_map(grid.x), color=style.INK, linewidth=1, label="Bins")
    if not grid.is_volume:
        ends = np.transpose(grid.to_map(grid.x[[0, -1]]))
        for x, end, other in zip(grid.x[[0, -1]], ends, ends[::-1], strict=True):
            side: Any = "left" if end[0] < other[0] else "right"
            away = (0, -14 if end[1] < other[1] else 8)
            ax.annotate(f"x = {x:z,.0f} m", tuple(end), away, textcoords="offset points", ha=side)
        ax.margins(0.05, 0.16)
    map_axes(ax)
    style.legend(ax, markerscale=1.4)


def map_axes(ax: Axes) -> None:
    ax.set(xlabel="Easting (m)", ylabel="Northing (m)")
    ax.set_aspect("equal", "datalim")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=4)
    ax.tick_params("y", labelrotation=90)
    for label in ax.get_yticklabels():
        label.set_verticalalignment("center")


def fold(ax: Axes, survey: Survey) -> None:
    edges = np.linspace(*style.edges(survey.grid.x), survey.grid.count_x + 1)
    every = np.bincount(survey.traces["cmp"], minlength=survey.grid.count_x)
    if (every != fold_of(survey)).any():
        ax.stairs(every, edges, fill=True, color=style.BLANK, label="dead or muted", zorder=2)
    ax.stairs(fold_of(survey), edges, fill=True, color=style.SKY, label="live", zorder=2)
    ax.set(xlabel=style.DISTANCE, ylabel="Traces in a bin", xlim=edges[[0, -1]])
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend(ax)


def offset_coverage(ax: Axes, survey: Survey) -> None:
    """Count traces in cells of whole bins and station spacings, so that a regular spread shows no stripes."""
    traces, grid = live_traces(survey), survey.grid
    offset, bins = 2 * traces["half_offset"].to_numpy(), 4 * -(-grid.count_x // 400)
    step = 4 * grid.size_x * max(1, np.ceil(np.ptp(offset) / OFFSET_CELLS / (4 * grid.size_x)))
    across = grid.first_x + grid.size_x * (np.arange(0, grid.count_x + bins, bins) - 0.5)
    up = np.arange(offset.min() - grid.size_x / 2, offset.max() + step, step)
    counts = np.histogram2d(traces["x"], offset, (across, up))[0]
    look: dict[str, Any] = {"cmap": "Blues", "vmin": -0.2 * counts.max(), "vmax": 1.3 * counts.max()}
    drawn = ax.pcolorfast(across[[0, -1]], up[[0, -1]], np.ma.masked_equal(counts.T, 0), **look)
    style.colour_bar(ax, drawn, "Live traces in a cell", ticks=MaxNLocator(6, integer=True))
    ax.figure.axes[-1].set_ylim(0, counts.max())
    ax.set(xlabel=style.DISTANCE, ylabel=style.OFFSET)
    ax.grid(False)


def topography(ax: Axes, survey: Survey, datum: pd.DataFrame | None, level: float | None) -> None:
    stations = survey.stations.assign(elevation=survey.stations["elevation"] - survey.stations["depth"])
    _stations(ax, stations, "x", "elevation")
    if datum is not None:
        ax.plot(datum["x"], datum["elevation"], color=style.INK, label="floating datum")
    if level is not None:
        ax.axhline(level, color=style.GREEN, linestyle="--", label="flat datum")
    low, high = ax.get_ylim()
    if high - low < survey.grid.size_x:  # level ground is not blown up to millimetres
        ax.set_ylim((low + high) / 2 + survey.grid.size_x * np.array([-0.5, 0.5]))
    ax.set(xlabel=style.DISTANCE, ylabel="Elevation (m)")
    ax.margins(x=0.005)
    style.legend(ax, markerscale=1.4)


def shot_gather(ax: Axes, shot: dict[str, Any], when: str) -> None:
    """`when` is `before` or `after` preprocessing, or `removed`. Each trace is scaled to the same RMS."""
    data, offset = style.balanced(shot[when].astype(float)), shot["offset"]
    style.seismic(ax, np.arange(len(data)), shot[f"time_{when}"], data, style.clip_of(data, 98))
    shot_axes(ax, offset, shot.get("channel"))


def shot_axes(ax: Axes, offset: np.ndarray, channel: np.ndarray | None) -> None:
    """Label a shot's traces, which are drawn at 0, 1, 2 and so on, with offsets below and channels above."""
    marks = np.unique(np.linspace(0, len(offset) - 1, 7).round().astype(int))
    ax.set_xticks(marks, [f"{value:.0f}" if abs(value) >= 10 else f"{value:.2g}" for value in offset[marks]])
    ax.set(xlabel="Offset of the trace (m)", ylabel="Time (s)")
    if channel is not None:
        style.number_axis(ax, np.arange(len(offset)), 0, "Channel").set_xticks(
            marks, map(str, channel[marks])
        )


def warned_shot(ax: Axes, shot: dict[str, Any], channels: list[int]) -> None:
    """A shot as it was recorded, with some channels marked."""
    shot_gather(ax, shot, "before")
    for trace in np.flatnonzero(np.isin(shot["channel"], channels)):
        ax.axvspan(trace - 0.5, trace + 0.5, color=style.RED, alpha=0.25, linewidth=0)


def spectra(ax: Axes, shot: dict[str, Any], frequency: float) -> None:
    for when, colour, width in (("before", style.BLANK, 3.5), ("after", style.BLUE, 1.3)):
        data, time = shot[when].astype(float), shot[f"time_{when}"]
        power = np.abs(np.fft.rfft(data - data.mean(axis=1, keepdims=True))) ** 2
        power = np.mean(power / (power.sum(axis=1, keepdims=True) + 1e-300), axis=0)
        decibels = 10 * np.log10(power / (power.max() + 1e-300) + 1e-12)
        frequencies = np.fft.rfftfreq(len(time), time[1] - time[0])
        ax.plot(frequencies[1:], decibels[1:], color=colour, linewidth=width, label=when)
    ax.axvline(frequency, color=style.RED, linestyle="--", linewidth=1, label=f"dominant, {frequency:.3g} Hz")
    ax.set(xlabel="Frequency (Hz)", ylabel="Power (dB)", ylim=(-50, 2))
    ax.set_xlim(0, min(frequencies[-1], 5 * frequency))
    style.legend(ax)


def _stations(ax: Axes, stations: pd.DataFrame, across: str, up: str) -> None:
    scale = float(np.clip(400 / len(stations), 0.5, 1))
    for kind, marker, size in (("source", "*", 7.5 * scale), ("receiver", "o", 2.5 * scale)):
        rows, look = (
            stations[stations["kind"] == kind],
            {"color": style.STATION_COLOURS[kind], "markeredgewidth": 0},
        )
        ax.plot(rows[across], rows[up], marker, markersize=size, label=f"{kind}s", **look)  # type: ignore[arg-type]
