"""A quick search at a few places, which tells the earth's rough velocity and which band holds events."""

import numpy as np
import pandas as pd

from crs.compute.parallel import thread_map
from crs.config.stack import StackConfig
from crs.core.messages import derived, warn
from crs.core.survey import Survey
from crs.search.balancing import Band
from crs.search.initial import search_block
from crs.search.plan import SearchPlan, draw_plan, velocity_range

PLACES, COLUMNS = 6, 3
UNDETERMINED = (
    "Offsets point only along azimuth {}, so the data give the NIP wave's curvature in that direction alone. "
    "The wave is taken to be a sphere.",
    "Midpoints spread only along azimuth {}, so the data give no dip or curvature across that direction. "
    "The dip across is taken as zero, and the normal wave as a sphere.",
)


def scout(survey: Survey, plan: SearchPlan, config: StackConfig, band: Band) -> pd.DataFrame:
    """The significant events of a few short runs of columns, spread evenly over the traces."""
    quantiles = np.quantile(survey.traces["cmp"], (np.arange(PLACES) + 1) / (PLACES + 1))
    grid = plan.columns.reshape(len(plan.column_axes[0]), -1)
    starts = np.unique(np.maximum(np.searchsorted(grid[:, 0], quantiles) - COLUMNS // 2, 0))
    quick = config.model_copy(update={"search": "global", "max_dips": 1, "effort": 1.0})
    runs = [
        grid[start : start + COLUMNS, grid.shape[1] * (1 + number % 3) // 4]
        for number, start in enumerate(starts)
    ]
    events = pd.concat(thread_map(lambda bins: search_block(survey, plan, bins, quick, band), runs))
    return events[events["significance"] > config.min_significance]


def make_plan(
    survey: Survey, datum: pd.DataFrame, config: StackConfig, guide: pd.DataFrame | None = None
) -> SearchPlan:
    """Apertures scale with velocity, so a scouting search finds its trend before the plan is final."""
    slowest, fastest = velocity_range(config, datum["v0"].to_numpy())
    v0 = np.clip(datum["v0"].median(), slowest, fastest)
    usual = np.full(len(survey.time), max(v0, np.sqrt(slowest * fastest) * 0.7))
    plan = draw_plan(survey, datum, config, guide, usual)
    if guide is None:
        for band in ("full", "low"):
            if len(events := scout(survey, plan, config, band)) >= 2 * PLACES:
                plan = draw_plan(survey, datum, config, guide, _trend(events, plan))
                break
    for axis, message in zip(plan.axes, UNDETERMINED, strict=True):
        if axis.any():
            warn(
                message.format(
                    f"{(survey.grid.azimuth - np.degrees(np.arctan2(axis[1], axis[0]))) % 180:.0f}"
                )
            )
    marks = np.linspace(max(plan.time[0], 0), plan.time[-1], 5)
    curves = zip(("midpoint_aperture", "offset_aperture"), plan.apertures(marks), strict=True)
    chosen = {name: np.c_[marks, values].round(3).tolist() for name, values in curves}
    for name, value in {
        **chosen,
        "velocity_range": [slowest, fastest],
        "frequency": round(1 / plan.period, 2),
    }.items():
        if getattr(config, name) is None:
            derived(f"stack.{name}", value)
    return plan


def _trend(events: pd.DataFrame, plan: SearchPlan) -> np.ndarray:
    """A line through the median velocities of the earlier and the later events, which never falls."""
    events = events.assign(
        velocity=plan.at(events["cmp"].to_numpy())[2] / np.sqrt(plan.operators(events).averaged()[-1])
    ).sort_values("t0")
    half = len(events) // 2
    (t1, v1), (t2, v2) = (part[["t0", "velocity"]].median() for part in (events[:half], events[half:]))
    if v2 <= v1 or t2 - t1 < plan.period:
        return np.full(len(plan.time), events["velocity"].median())
    return v1 + (v2 - v1) * np.clip((plan.time - t1) / (t2 - t1), -0.5, 1.5).clip(-0.3 * v1 / (v2 - v1))
