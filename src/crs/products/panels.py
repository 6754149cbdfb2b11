"""Gathers as a processor inspects them: with normal moveout, as a semblance panel, and along an operator."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crs.compute.interpolation import sampled_traces
from crs.core.survey import MX, MY, Survey, absolute_offset
from crs.core.wavelets import OWNED_REACH
from crs.preprocess.gain import balance
from crs.products.nmo import GATHER_BINS, GATHER_TRACES, STEPS, semblance_panel
from crs.products.nmo_scan import STRETCH, NmoGather
from crs.search.plan import SearchPlan

VELOCITIES = 160  # of a panel, evenly spaced


def with_normal_moveout(gather: NmoGather, time: np.ndarray, velocity: np.ndarray | float) -> np.ndarray:
    """Correct a gather with a `velocity` in m/s, perhaps by `time`. What is stretched too far is muted."""
    along = np.hypot(time, gather.offset[:, None] / velocity)
    places = along / (time[1] - time[0]) + gather.shift[:, None]
    return sampled_traces(gather.data, places) * (along < STRETCH * time)


def velocity_gather(survey: Survey, datum: pd.DataFrame, centre: int) -> NmoGather:
    """The balanced supergather around a bin, by offset, with the shifts that take it to the datum there."""
    grid = survey.grid
    rows = survey.rows_around(
        np.array([centre]), (1 if survey.is_volume else GATHER_BINS // 2) * grid.size_x / 2
    )
    rows = rows[:: 1 + rows.size // GATHER_TRACES]
    gather = survey.select(rows[np.argsort(absolute_offset(survey.traces.iloc[rows]), kind="stable")])
    elevation, v0 = datum[["elevation", "v0"]].iloc[centre]
    height = gather.column("source_elevation") + gather.column("receiver_elevation") - 2 * elevation
    shift = (gather.column("delay") + height / v0 - gather.start) / gather.interval
    live = gather.column("first_live"), gather.column("last_live")
    return NmoGather(balance(gather.data, gather.data != 0), absolute_offset(gather.traces), shift, *live)


class VelocityPanel(NamedTuple):
    velocity: np.ndarray  # m/s
    time: np.ndarray  # s
    semblance: np.ndarray  # (velocity, time)


def velocity_panel(gather: NmoGather, survey: Survey, slowest: float, fastest: float) -> VelocityPanel:
    period = 1 / survey.frequency
    time = np.arange(max(survey.start, 0), survey.time[-1], period / STEPS)
    trials = np.linspace(slowest, fastest, VELOCITIES)
    return VelocityPanel(
        trials, time, semblance_panel(gather, time / survey.interval, 1 / (trials * survey.interval))
    )


def event_at(events: pd.DataFrame, plan: SearchPlan, cmp: int, time: float) -> pd.Series | None:
    """Return the row of `events.csv` that lends its operator to a sample, or None if no event does.

    A volume has events only at its locations, so there it is one of the nearest.
    """
    if plan.is_volume:
        apart = plan.geometry(plan.locations) - plan.geometry(cmp)
        cmp = plan.locations[np.argmin(np.hypot(apart[:, MX], apart[:, MY]))]
    events = events[events["cmp"] == cmp]
    lag = (events["time"] - time).abs() / plan.period
    near = (events["amplitude"] * (OWNED_REACH - lag))[lag < OWNED_REACH]
    return events.loc[near.idxmax()] if len(near) else None


def summed_traces(survey: Survey, plan: SearchPlan, cmp: int, operator: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows in the aperture of an operator at a bin, and its time in each with their statics."""
    midpoint_aperture, offset_aperture = plan.apertures(operator.t0)
    rows = survey.rows_around(np.array([cmp]), float(midpoint_aperture))
    apart = survey.geometry(rows) - plan.geometry(cmp)
    midpoint = np.hypot(apart[:, MX], apart[:, MY] if plan.is_volume else 0)
    offset = absolute_offset(survey.traces.iloc[rows])
    time = operator.times(*(2 * apart.T / plan.at(cmp).v0)) + survey.column("delay", rows)
    is_inside = (np.hypot(midpoint / midpoint_aperture, offset / offset_aperture) < 1) & np.isfinite(time)
    return rows[is_inside], time[is_inside]
