"""First breaks, the near-surface model, and what the filters do to a shot."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from crs.plots import style
from crs.plots.sections import draw_section
from crs.plots.survey import MOST_POINTS, shot_gather
from crs.preprocess.filters import bandpass

SURE = 0.3  # the weight from which a first break is drawn in colour
PANELS = 2.0 ** np.arange(-2, 2)  # the low edges of the octaves that are shown, in dominant frequencies


def breaks_on_shot(ax: Axes, shot: dict[str, Any], picks: pd.DataFrame, period: float) -> None:
    """`picks` has a row of `first_breaks.csv` for each trace of the shot."""
    time = (picks["time"] + picks["trigger"]).to_numpy()
    recorded = shot["time_before"]
    shown = recorded <= np.nanmax(time) + 4 * period
    # Each trace is scaled by its first arrival, which the ground roll would otherwise hide.
    first = (recorded > time[:, None] - period) & (recorded < time[:, None] + 2 * period)
    level = np.sqrt(np.sum((shot["before"] * first).astype(float) ** 2, axis=1) / first.sum(axis=1).clip(1))
    data = np.clip(shot["before"] / (level[:, None] + 1e-300), -2, 2)[:, shown]
    shot_gather(ax, shot | {"before": data, "time_before": recorded[shown]}, "before")
    sure = (picks["weight"] >= SURE).to_numpy()
    for chosen, colour, label in ((sure, style.RED, "sure"), (~sure, style.SKY, "unsure")):
        ax.plot(np.flatnonzero(chosen), time[chosen], ".", color=colour, markersize=3, label=label)
    style.legend(ax, markerscale=2)


def breaks_by_offset(ax: Axes, picks: pd.DataFrame) -> None:
    """`picks` has `offset`, `time` and `weight`."""
    picks = picks[picks["weight"] > 0].iloc[:: 1 + len(picks) // MOST_POINTS].sort_values("weight")
    drawn = ax.scatter(
        picks["offset"], picks["time"], 2, picks["weight"], cmap="viridis_r", vmin=0, vmax=1, linewidths=0
    )
    style.colour_bar(ax, drawn, "Weight")
    ax.set(xlabel=style.OFFSET, ylabel="Time after the shot (s)")
    ax.invert_yaxis()


def model(ax: Axes, section: xr.Dataset, variable: str) -> None:
    """Draw `velocity` or `coverage` under the ground, with the base of the weathering layer."""
    in_layer = section["depth"] < -section["weathering_base"]
    known = ((section["coverage"] > 0) | in_layer).transpose("cmp", "depth").to_numpy()
    shown = section.assign(datum=section["elevation"], rays=section["coverage"])
    name = "rays" if variable == "coverage" else variable
    draw_section(ax, shown, name, known)
    ax.plot(section["x"], -section["weathering_base"], color=style.RED, linewidth=0.8)


def delays(ax: Axes, stations: pd.DataFrame, triggers: pd.Series) -> None:
    """`triggers` are seconds, by the shot's x."""
    receivers = stations[stations["kind"] == "receiver"]
    colours = style.STATION_COLOURS
    if "near_surface_ms" in receivers:
        ax.plot(receivers["x"], receivers["near_surface_ms"], color=colours["receiver"], label="weathering")
    ax.plot(
        triggers.index, 1e3 * triggers, ".", color=colours["source"], markersize=4, label="trigger errors"
    )
    ax.set(xlabel=style.DISTANCE, ylabel="Delay (ms)")
    ax.margins(x=0.005)
    style.legend(ax)


def filter_panels(ax: Axes, shot: dict[str, Any], frequency: float) -> None:
    """Draw the recorded shot in four octaves, side by side."""
    time = shot["time_before"]
    interval = time[1] - time[0]
    edges = frequency * PANELS[PANELS * frequency < 0.4 / interval]
    panels = [bandpass(shot["before"], interval, (0.7 * low, low, 2 * low, 2.8 * low)) for low in edges]
    data = np.vstack(panels)
    shot_gather(ax, {"before": data, "time_before": time, "offset": np.zeros(len(data))}, "before")
    width = len(shot["before"])
    ax.set_xticks(width * (np.arange(edges.size) + 0.5), [f"{low:.0f} to {2 * low:.0f} Hz" for low in edges])
    ax.vlines(width * np.arange(1, edges.size) - 0.5, time[0], time[-1], color="white", linewidth=3)
    ax.set_xlabel("")
