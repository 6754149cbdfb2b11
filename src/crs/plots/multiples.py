"""The events that the attenuation of multiples rests on."""

import pandas as pd
from matplotlib.axes import Axes

from crs.plots import style

KINDS = {"primary": style.INK, "multiple": style.RED, "too_slow": style.BLUE}


def sorted_events(ax: Axes, events: pd.DataFrame) -> None:
    if events.empty:
        return style.say_empty(ax, "No events")
    for kind, colour in KINDS.items():
        some = events[events["kind"] == kind]
        ax.plot(
            some["velocity"], some["time"], ".", color=colour, markersize=2.5, label=kind.replace("_", " ")
        )
    low, high = style.percentiles(events["velocity"], [0.5, 98])
    ax.set(xlabel="Stacking velocity (m/s)", ylabel="Time (s)", xlim=(0.95 * low, 1.05 * high))
    ax.invert_yaxis()
    style.legend(ax)
