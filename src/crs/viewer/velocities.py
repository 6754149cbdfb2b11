"""The semblance panel at a CMP, and its gather with the moveout of the user's picks."""

from typing import Annotated

import numpy as np
from pydantic import Field

from crs.core.messages import CrsError
from crs.io.store.files import release_samples
from crs.plots import style
from crs.plots.sections import LOOKS
from crs.products.nmo_scan import NmoGather
from crs.products.panels import velocity_gather, velocity_panel, with_normal_moveout
from crs.viewer.line import OpenLine
from crs.viewer.panels import Asked, InText, Numbers, Panel, axis, panel, trace_axis

# Of the velocities that the first search found: the panel shows converted waves below them, and dips above.
SLOWEST, FASTEST = 0.5, 1.7


class AnalysisAsked(Asked):
    x: float
    y: float = 0.0


class CorrectedAsked(AnalysisAsked):
    """Without picks, the gather is corrected with the velocities that the run expects there."""

    times: Numbers = []
    velocities: Annotated[list[Annotated[float, Field(ge=1)]], InText] = []


def semblance(line: OpenLine, asked: AnalysisAsked) -> Panel:
    """With the `expected` velocity at each time: the guide of the last run, or else its first search's."""
    plan = line.plan
    gather, x = _gather(line, asked)
    usual = plan.velocities.usual
    found = velocity_panel(gather, line.survey(as_stacked=True), SLOWEST * usual.min(), FASTEST * usual.max())
    return panel(
        found.semblance,
        axis(found.velocity, "Stacking velocity (m/s)"),
        axis(found.time, style.TIME),
        LOOKS["coherence"],
        title=f"Semblance at x = {x:,.6g} m",
        x=x,
        expected=np.interp(found.time, plan.time, plan.velocities_at(x).usual),
        spacing=plan.longest_offset / 2,
    )


def corrected(line: OpenLine, asked: CorrectedAsked) -> Panel:
    if len(asked.times) != len(asked.velocities):
        raise CrsError("Give as many `velocities` as `times`.")
    plan = line.plan
    gather, x = _gather(line, asked)
    velocity = plan.velocities_at(x).usual
    if asked.times:
        order = np.argsort(asked.times)
        velocity = np.interp(plan.time, np.take(asked.times, order), np.take(asked.velocities, order))
    return panel(
        with_normal_moveout(gather, plan.time, velocity),
        trace_axis(gather.offset.round(), style.OFFSET),
        axis(plan.time, style.TIME),
        title="The supergather, with " + ("your picks" if asked.times else "the run's velocities"),
    )


def _gather(line: OpenLine, asked: AnalysisAsked) -> tuple[NmoGather, float]:
    """Return that of the nearest bin with traces, and the bin's x."""
    survey = line.survey(as_stacked=True)
    traces = survey.traces
    across = traces["y"].to_numpy() - asked.y if survey.is_volume else 0
    cmp = int(traces["cmp"].iloc[np.argmin((traces["x"].to_numpy() - asked.x) ** 2 + across**2)])
    gather = velocity_gather(survey, line.plan.datum, cmp)
    release_samples()
    return gather, round(float(line.plan.at(cmp).x), 2)
