"""A sample of the stack, and the traces that were summed for it."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from crs.compute.interpolation import sampled_traces
from crs.core.messages import CrsError
from crs.core.operators import Operator, nmo_velocity
from crs.core.survey import absolute_offset
from crs.core.volume_operators import VolumeOperator
from crs.io.store.files import open_dataset, release_samples
from crs.plots import style
from crs.products.panels import event_at, summed_traces
from crs.search.plan import SearchPlan
from crs.viewer.line import NotMade, OpenLine
from crs.viewer.panels import Asked, Panel, axis, panel, trace_axis, with_gain

MOST_TRACES = 1200  # that are drawn
MARGIN = 4  # periods above and below the operator


class OperatorAsked(Asked):
    x: float
    y: float = 0.0
    time: float
    order: Literal["offset", "midpoint"] = "offset"
    flattened: bool = False


def operator_panel(line: OpenLine, asked: OperatorAsked) -> Panel:
    """The traces in the sample's aperture, each with the `operator`'s time in it."""
    survey, plan, events = line.survey(as_stacked=True), line.plan, line.table("events.csv")
    if events is None or not line.follows(line.folder / "events.csv", line.folder / "stack/plan.npz"):
        raise NotMade("is no stack of these traces", "stack")
    places = survey.grid.places()
    cmp = int(np.argmin(np.hypot(places["x"] - asked.x, places["y"] - asked.y)))
    time = float(np.clip(asked.time, max(plan.time[0], plan.interval), plan.time[-1]))
    event = event_at(events, plan, cmp, time)
    operator = _of_background(line, plan, cmp, time) if event is None else _of_event(event, plan, cmp)
    rows, times = summed_traces(survey, plan, cmp, operator)
    if not rows.size:
        raise CrsError("No trace lies in this sample's aperture.")
    times += time - operator.t0  # an event lends its moveout to its whole wavelet
    summed = rows.size

    traces = survey.traces.iloc[rows].assign(operator=times, row=rows)
    traces = traces.assign(offset=absolute_offset(traces), midpoint=traces["x"]).iloc[
        :: 1 + summed // MOST_TRACES
    ]
    traces = traces.sort_values(["offset"] if asked.order == "offset" else ["cmp", "offset"], kind="stable")
    lag = (traces["operator"].to_numpy() - time) * asked.flattened
    shown = traces["operator"].to_numpy() - lag
    window = np.arange(
        shown.min() - MARGIN * plan.period, shown.max() + MARGIN * plan.period, survey.interval
    )
    data = with_gain(survey.data[traces["row"].to_numpy()], "balance")
    release_samples()
    return panel(
        sampled_traces(data, (window + lag[:, None] - survey.start) / survey.interval),
        trace_axis(
            traces[asked.order].to_numpy().round(),
            style.OFFSET if asked.order == "offset" else "Midpoint, x (m)",
        ),
        axis(window, "Time (s)"),
        traces=traces[["shot", "channel", "offset"]].assign(cmp=traces["cmp"] + 1, operator=shown),
        title=f"{summed:,} traces for x = {places['x'][cmp]:,.6g} m and {time:.3f} s",
        note=_in_words(operator, plan, cmp, event),
        x=places["x"][cmp],
    )


def _of_event(event: pd.Series, plan: SearchPlan, cmp: int) -> Any:
    if not plan.is_volume:
        return Operator.from_attributes(*event[["time", "angle", "k_n", "k_nip", "v0"]])
    return plan.carry(VolumeOperator.from_table(event), int(event["cmp"]), cmp)


def _of_background(line: OpenLine, plan: SearchPlan, cmp: int, time: float) -> Operator:
    if plan.is_volume:
        raise CrsError("No event was found at this sample. Click on a reflection.")
    with open_dataset(line.folder / "stack.nc") as stack:
        sample = stack.isel(cmp=cmp).sel(time=time, method="nearest")
        return Operator.from_attributes(
            time, *(float(sample[name]) for name in ("angle", "k_n", "k_nip", "v0"))
        )


def _in_words(operator: Any, plan: SearchPlan, cmp: int, event: pd.Series | None) -> str:
    shape = operator.mean_shape()
    in_its_plane = Operator(
        operator.t0, np.hypot(*shape.dips) if plan.is_volume else operator.sine, *shape[1:]
    )
    v0 = plan.at(cmp).v0
    angle, velocity = in_its_plane.attributes(v0)["angle"], nmo_velocity(in_its_plane, v0)
    origin = (
        "No event lies here: it is interpolated" if event is None else f"Semblance {event['coherence']:.2f}"
    )
    return f"Emergence angle {angle:.1f}°, NMO velocity {velocity:,.0f} m/s. {origin}."
