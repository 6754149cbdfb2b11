"""The verdict by zone."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from crs.plots import style

# From the best to the worst. They differ in lightness too, for readers who cannot tell red from green.
COLOURS = {"reliable": "#cde8d5", "untested": "#b9bec5", "doubtful": "#e0703c"}
ASPECTS = {"stack": "S", "velocity": "V", "depth": "D"}
MOST_LETTERED = 12  # zones along the line


def zone_map(ax: Axes, zones: list[dict[str, Any]]) -> None:
    """Draw the entries of `zones` in `summary.json`."""
    behind: dict[tuple, list[dict[str, Any]]] = {}
    for zone in zones:
        behind.setdefault((*zone["x"], *zone["time"]), []).append(zone)
    is_lettered = len({left for left, *_ in behind}) <= MOST_LETTERED
    for (left, right, top, bottom), row in behind.items():
        height = (bottom - top) / len(ASPECTS)
        for number, (aspect, letter) in enumerate(ASPECTS.items()):
            worst = max((zone[aspect] for zone in row), key=list(COLOURS).index)
            ax.add_patch(
                Rectangle((left, top + number * height), right - left, height, color=COLOURS[worst], lw=0)
            )
            if is_lettered or left == zones[0]["x"][0]:
                ax.text(
                    (left + right) / 2,
                    top + (number + 0.5) * height,
                    letter,
                    ha="center",
                    va="center",
                    size=7,
                )
        ax.add_patch(Rectangle((left, top), right - left, bottom - top, fill=False, color="white", lw=2.5))
    ax.set(xlim=(zones[0]["x"][0], zones[-1]["x"][1]), ylim=(zones[-1]["time"][1], zones[0]["time"][0]))
    ax.set(xlabel=style.DISTANCE, ylabel="Time (s)")
    handles = [Patch(color=colour, label=word) for word, colour in COLOURS.items()]
    style.legend(ax, handles=handles)
