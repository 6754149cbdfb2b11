"""What the search found, against its limits and apertures, and its operators over the data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crs.core.operators import Operator
from crs.core.survey import Survey
from crs.plots import style
from crs.plots.survey import MOST_POINTS
from crs.products.nmo import VelocityAnalysis
from crs.search.plan import SearchPlan

GATHER_PLACES = (-0.6, -0.3, 0.0, 0.3, 0.6)  # in midpoint apertures
MOST_OPERATORS = 6


def velocities(ax: Axes, events: pd.DataFrame, plan: SearchPlan) -> None:
    """Plot the `events` of `crs.qc.events.measured` between the search limits."""
    _dots(ax, events["velocity"], events["time"], label="events")
    slowest, fastest = plan.velocities.slowest.min(axis=0), plan.velocities.fastest.max(axis=0)
    ax.plot(slowest, plan.time, "--", fastest, plan.time, "--", color=style.RED)[0].set_label("search limits")
    ax.set(xlabel="Zero-dip NMO velocity (m/s)", ylabel=style.TIME, ylim=plan.time[[-1, 0]])
    style.legend(ax, markerscale=4)


def angles(ax: Axes, events: pd.DataFrame, plan: SearchPlan) -> None:
    most = plan.max_angle
    ax.hist(events["angle"].clip(-most, most), 60, range=(-most, most), color=style.BLUE, zorder=2)
    for side, label in ((-1, "search limits"), (1, None)):
        ax.axvline(side * most, color=style.RED, linestyle="--", label=label)
    ax.set(xlabel="Emergence angle (degrees)", ylabel="Events in all bins")
    style.legend(ax)


def apertures(ax: Axes, events: pd.DataFrame, plan: SearchPlan) -> None:
    _dots(ax, events["fresnel"], events["time"], label="Fresnel zones")
    ax.plot(plan.midpoint_aperture, plan.time, color=style.RED, label="aperture")
    widest = max(plan.midpoint_aperture.max(), float(style.percentiles(events["fresnel"], 90)))
    ax.set(xlabel="Half-width (m)", ylabel=style.TIME, xlim=(0, 1.3 * widest), ylim=plan.time[[-1, 0]])
    style.legend(ax, markerscale=4)


def operators(ax: Axes, survey: Survey, plan: SearchPlan, events: pd.DataFrame, centre: int) -> None:
    """Draw CMP gathers across the aperture of the bin `centre`, under the operators of its events."""
    here = events[events["cmp"] == centre].sort_values("time")
    runs = np.arange(len(here)) * MOST_OPERATORS // len(here)  # the strongest of each, from top to bottom
    found = here.loc[here["significance"].groupby(runs).idxmax()]
    x, elevation, v0 = plan.at(centre)
    reach = float(plan.apertures(found["time"].median())[0]) / survey.grid.size_x
    bins = _nearest_full_bins(survey, centre + reach * np.array(GATHER_PLACES), max(1, int(0.1 * reach)))
    for place, gather in zip(*gathers(ax, survey, bins), strict=True):
        geometry = (gather.geometry() - [x, elevation, 0, 0]).T
        mx, _, hx, _ = geometry
        dot = 3 if len(place) < 40 else 0
        live = survey.start + survey.interval * gather.traces[["first_live", "last_live"]].to_numpy().T
        for t0, angle, k_n, k_nip in found[["time", "angle", "k_n", "k_nip"]].to_numpy():
            time = Operator.from_attributes(t0, angle, k_n, k_nip, v0).times(*(2 / v0 * geometry))
            midpoint, offset = plan.apertures(t0)
            inside = np.hypot(mx / midpoint, 2 * hx / offset) < 1
            inside &= (time >= live[0]) & (time <= live[1])
            time = np.where(inside, time, np.nan)
            ax.plot(place, time, ".-", color="#ff5a1f", linewidth=0.9, markersize=dot)


def gathers(ax: Axes, survey: Survey, bins: Sequence[int]) -> tuple[list[np.ndarray], list[Survey]]:
    """Draw CMP gathers side by side, with statics applied and offset growing to the right.

    Each is one unit wide, whatever its fold. Returns where each bin's traces are drawn, and those traces.
    """
    places, parts = [], []
    for number, cmp in enumerate(bins):
        part = survey.select(survey.rows(cmp, cmp))
        part = part.select(np.flatnonzero(part.traces["first_live"] <= part.traces["last_live"]))
        place = number + 0.97 * ((np.arange(len(part.traces)) + 0.5) / max(len(part.traces), 1) - 0.5)
        if len(place):
            rows = zip(part.data, part.traces["delay"], strict=True)
            data = np.stack([np.interp(part.time + delay, part.time, row, 0, 0) for row, delay in rows])
            data = style.balanced(data)
            drawn = style.seismic(ax, place, part.time, data, style.clip_of(data, 98))
            drawn.set_extent((number - 0.485, number + 0.485, *style.edges(part.time)[::-1]))
        places.append(place)
        parts.append(part)
    ax.set_xticks(range(len(bins)), [f"{survey.grid.x[cmp]:.6g}" for cmp in bins])
    ax.set(xlabel="Midpoint of the gather (m); offset grows to the right in each", ylabel="Time (s)")
    ax.set(xlim=(-0.5, len(bins) - 0.5), ylim=style.edges(survey.time)[::-1])
    ax.yaxis.set_major_locator(MaxNLocator(7))
    return places, parts


def _nearest_full_bins(survey: Survey, wanted: np.ndarray, slack: int) -> list[int]:
    """Move each wanted bin by up to `slack` bins, to the nearest of high fold."""
    fold = np.bincount(survey.traces["cmp"], minlength=survey.grid.count_x)
    steps = np.array(sorted(range(-slack, slack + 1), key=abs))
    near = np.clip(np.rint(wanted).astype(int)[:, None] + steps, 0, len(fold) - 1)
    best = np.argmax(fold[near] >= 0.8 * fold[near].max(axis=1, keepdims=True), axis=1)
    return np.unique(near[np.arange(len(near)), best]).tolist()


def _dots(ax: Axes, across: pd.Series, down: pd.Series, label: str) -> None:
    every = 1 + len(across) // MOST_POINTS
    options = {"markersize": 2.5, "markeredgewidth": 0, "alpha": 0.5, "color": style.BLUE}
    ax.plot(across[::every], down[::every], "o", label=label, **options)  # type: ignore[arg-type]


def semblance(ax: Axes, analysis: VelocityAnalysis, panel: int, section: xr.Dataset) -> None:
    """Draw one velocity spectrum, with its velocity picks and those of the reliable CRS operators."""
    values = analysis.semblance[panel]
    drawn = ax.pcolormesh(
        analysis.trials, analysis.time, values, cmap="Greys", vmin=0, vmax=values.max() or 1
    )
    style.colour_bar(ax, drawn, "Semblance")
    here = section.isel(cmp=analysis.bins[panel])
    ax.plot(analysis.picked[panel], analysis.time, color=style.BLUE, label="conventional")
    ax.plot(here["v_nmo"].where(here["reliability"] > 0.5), here["time"], color=style.RED, label="CRS")
    fastest = min(analysis.trials[-1], 1.5 * analysis.picked.max())
    ax.set(xlabel="NMO velocity (m/s)", ylabel=style.TIME, xlim=(analysis.trials[0], fastest))
    ax.set_ylim(analysis.time[-1], analysis.time[0])
    ax.grid(False)
    style.legend(ax)
