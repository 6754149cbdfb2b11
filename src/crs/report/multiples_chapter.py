"""Which events were recognised as multiples, and what was taken out of the traces."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from crs.core.survey import absolute_offset
from crs.plots import style
from crs.plots.multiples import sorted_events
from crs.qc.assessment import Assessment
from crs.report.parts import Exhibit, figure

TRACES = 150  # of the gather that is shown, from the middle of the line


def rejected_events(results: Assessment) -> Iterator[Exhibit]:
    caption = "The stack leaves out the events that are too slow for the trend of the primaries around them."
    events = results["multiples/sorted_events.csv"]
    yield figure("sorted_events", "Events by their kind", caption, sorted_events, events)


def multiples(results: Assessment) -> Iterator[Exhibit]:
    events, survey = results["multiples/events.csv"], results.survey
    assert survey
    caption = "The events of the last round. What is clearly slower than the primaries around it is removed."
    last = events[events["round"] == events["round"].max()]
    yield figure("multiples_events", "Primaries and slower waves", caption, sorted_events, last)

    first = max((len(survey.traces) - TRACES) // 2, 0)
    rows = first + np.argsort(absolute_offset(survey.traces)[first : first + TRACES], kind="stable")
    before, after = survey.data[rows], np.load(results.folder / "multiples/samples.npy", mmap_mode="r")[rows]
    offset, clip = absolute_offset(survey.traces)[rows], style.clip_of(before, 98)

    def gather(ax: Axes, data: np.ndarray) -> None:
        style.seismic(ax, np.arange(len(data)), survey.time, data, clip)
        marks = np.unique(np.linspace(0, len(data) - 1, 7).round().astype(int))
        ax.set_xticks(marks, [f"{each:.4g}" for each in offset[marks]])
        ax.set(xlabel="Offset of the trace (m)", ylabel="Time (s)")

    where = f"A supergather at x = {np.median(survey.traces['x'].iloc[rows]):,.0f} m."
    yield figure("multiples_before", "Before the attenuation", where, gather, before)
    yield figure("multiples_after", "After the attenuation", "On the same grey scale.", gather, after)
    caption = "Nothing should show here that is as flat as the primaries."
    yield figure("multiples_removed", "What was removed", caption, gather, before - after)
