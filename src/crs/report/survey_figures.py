"""A survey's map, and two stacks that meet where their lines cross."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from crs.plots import style
from crs.qc.crossings import datum_lag
from crs.qc.survey import Junction, SurveyLine

# Colour and dashes, so that the verdicts differ for readers who cannot tell red from green.
LINES: dict[str, tuple[str, Any]] = {
    "reliable": (style.GREEN, "solid"),
    "doubtful": (style.RED, "dashed"),
    "no_reflections": (style.GREY, "dotted"),
}
MARKS = {"reliable": (style.GREEN, "o"), "doubtful": (style.RED, "X"), "untested": (style.GREY, "s")}
SHOWN_BINS = 40  # of each line


def survey_map(ax: Axes, lines: list[SurveyLine], junctions: list[Junction]) -> None:
    """Draw the finished lines by their verdicts, each named at its start. Crossings are numbered."""
    drawn = [line for line in lines if not line.fault]
    for line in drawn:
        colour, dashes = LINES[line.summary["verdict"]]
        ax.plot(*line.course.T, color=colour, linestyle=dashes, linewidth=2)
        ax.annotate(line.name, line.course[0], (3, 4), textcoords="offset points", weight="bold")
    for number, junction in enumerate(junctions, 1):
        colour, marker = MARKS[junction.verdict]
        place = junction.crossing.easting, junction.crossing.northing
        ax.plot(*place, marker=marker, markersize=9, color=colour, markeredgecolor="white")
        ax.annotate(str(number), place, (6, -12), textcoords="offset points")
    if not drawn:
        style.say_empty(ax, "No line has finished.")
    ax.set(xlabel="Easting (m)", ylabel="Northing (m)")
    ax.set_aspect("equal", "datalim")
    ax.margins(0.08)
    ax.ticklabel_format(style="plain")
    ax.tick_params("y", labelrotation=90)
    handles = [
        Line2D([], [], color=colour, linestyle=dashes, label=word.replace("_", " "))
        for word, (colour, dashes) in LINES.items()
    ]
    style.legend(ax, handles=handles)


def spliced_stacks(ax: Axes, junction: Junction) -> None:
    """Draw the first line up to the crossing, and the second on from it, each along its longer side."""
    lags = 0, datum_lag(*junction.points)
    for side, line, place, point, lag in zip(
        (-1, 1), junction.lines, junction.crossing.bins, junction.points, lags, strict=True
    ):
        onwards = 1 if place < line.grid.count_x / 2 else -1
        bins = round(place) + onwards * np.arange(SHOWN_BINS)
        bins = bins[(bins >= 0) & (bins < line.grid.count_x)]
        with line.open("stack.nc") as stack:
            data = stack["stack"][bins.min() : bins.max() + 1].to_numpy()[::onwards]
        across = side * line.grid.size_x * (np.arange(bins.size) + 0.5)
        style.seismic(ax, across[::side], point.time - lag, data[::side])
        ax.text(
            0.5 + 0.48 * side,
            0.02,
            line.name,
            transform=ax.transAxes,
            ha="left" if side < 0 else "right",
            backgroundcolor="white",
        )
    first, second = (SHOWN_BINS * line.grid.size_x for line in junction.lines)
    ax.axvline(0, color=style.SKY, linewidth=0.6)
    ax.set(xlim=(-first, second), ylim=(junction.points[0].time[-1], 0))
    ax.set(xlabel="Distance from the crossing (m)", ylabel=style.TIME)
