"""Residual statics and their convergence."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crs.plots import style


def delays(ax: Axes, statics: pd.DataFrame) -> None:
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    for kind, colour in style.STATION_COLOURS.items():
        rows = statics[statics["kind"] == kind].sort_values("x")
        ax.plot(rows["x"], rows["delay_ms"], color=colour, linewidth=0.5, alpha=0.4)
        ax.plot(rows["x"], rows["delay_ms"], ".", color=colour, markersize=4, label=f"{kind}s")
    ax.set(xlabel=style.DISTANCE, ylabel="Delay (ms)")
    ax.margins(x=0.005)
    style.legend(ax, markerscale=2)


def convergence(ax: Axes, history: pd.DataFrame, settled_ms: float) -> None:
    """`history` is `convergence.csv`, and `settled_ms` the change below which statics have settled."""
    steps = history[history["iteration"] > 0]
    ax.bar(steps["iteration"], steps["change_ms"], 0.5, color=style.BLUE, label="change", zorder=2)
    ax.plot(history["iteration"], history["rms_ms"], "o-", color=style.INK, label="statics")
    ax.axhline(settled_ms, color=style.RED, linestyle="--", linewidth=1, label="settled")
    ax.set(xlabel="Iteration", ylabel="RMS over all stations (ms)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend(ax)


def significance(ax: Axes, history: pd.DataFrame) -> None:
    ax.plot(history["iteration"], history["evidence"], "o-", color=style.GREEN)
    ax.set(xlabel="Iteration", ylabel="Summed semblance × fold")
    ax.set_ylim(0, 1.1 * max(history["evidence"].max(), 1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
