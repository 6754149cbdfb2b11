"""Tomography picks, the velocity model, and image gathers."""

from itertools import cycle

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from crs.plots import style
from crs.plots.sections import colour_scale, first_shown, numbered_section
from crs.velocity.tomography.driver import EXPLAINED

REASON_COLOURS = (style.RED, style.BLUE, style.GREEN, style.INK)
MANY = 600  # points, whose outlines would hide their colours
GATHERS_SHOWN = 10


def picks_on_stack(ax: Axes, stack: xr.Dataset, picks: pd.DataFrame, power: float) -> None:
    numbered_section(ax, stack, first_shown(stack), power=power)
    ax.images[0].set_alpha(0.6)
    if picks.empty:
        return style.say_empty(ax, "No picks")
    norm = colour_scale(picks["v_nmo"].to_numpy(), "linear")
    size = np.clip(6000 / len(picks), 7, 30)
    outline = 0.5 if len(picks) < MANY else 0
    x, time, velocity = picks["x"], picks["time"], picks["v_nmo"]
    drawn = ax.scatter(
        x, time, size, velocity, cmap="viridis", norm=norm, edgecolors="white", linewidths=outline
    )
    style.colour_bar(ax, drawn, "NMO velocity (m/s)")


def rejected_picks(ax: Axes, stack: xr.Dataset, rejected: pd.DataFrame, power: float) -> None:
    numbered_section(ax, stack, "stack", power=power)
    ax.images[0].set_alpha(0.5)
    for (reason, picks), marker, colour in zip(
        rejected.groupby("reason"), cycle("osD^v"), cycle(REASON_COLOURS), strict=False
    ):
        label = str(reason).replace("_", " ")
        ax.plot(picks["x"], picks["time"], marker, color=colour, markersize=4, label=label)
    style.legend(ax, fontsize="small")


def velocity_model(ax: Axes, model: xr.Dataset, points: pd.DataFrame | None) -> None:
    """Draw the model, faded where no ray has been, with each fitted pick as a bar along its reflector."""
    numbered_section(ax, model, "velocity")
    x, depth = model["x"].to_numpy(), model["depth"].to_numpy()
    if "coverage" in model:
        veil = np.ones((len(depth), len(x), 4), np.float32)
        veil[..., 3] = 0.45 * np.clip(1 - model["coverage"].to_numpy().T / 0.5, 0, 1)
        ax.imshow(veil, extent=ax.images[0].get_extent(), aspect="auto", interpolation="nearest")
    if points is not None:
        points = points[points["weight"] > EXPLAINED]
        centre, dip = points[["point_x", "point_depth"]].to_numpy(), np.radians(points["dip"].to_numpy())
        half = np.ptp(x) / max(150, len(points) / 5) * np.c_[np.cos(dip), np.sin(dip)]
        bars = list(np.stack([centre - half, centre + half], axis=1))
        for colour, width in (("white", 2.6), (style.INK, 1.2)):
            width *= 1 if len(bars) < MANY else 0.5
            ax.add_collection(LineCollection(bars, colors=colour, linewidths=width), autolim=False)


def pick_residuals(ax: Axes, model: xr.Dataset, points: pd.DataFrame) -> None:
    fits = points["weight"] > EXPLAINED
    fitted, outliers = points[fits], points[~fits]
    _signed_points(ax, model, fitted["point_x"], fitted["point_depth"], fitted["residual"], 1.0)
    style.colour_bar(ax, ax.collections[0], "Picked − modelled NIP-wave curvature (%)")
    if len(outliers):
        ax.plot(
            outliers["point_x"], outliers["point_depth"], "x", color=style.INK, markersize=4, label="outliers"
        )
        style.legend(ax)


def residual_moveout(ax: Axes, model: xr.Dataset, moveout: pd.DataFrame, tolerance_ms: float) -> None:
    """The colour scale reaches at least `tolerance_ms`, so that flat gathers look pale."""
    _signed_points(ax, model, moveout["x"], moveout["depth"], moveout["moveout_ms"], tolerance_ms)
    style.colour_bar(ax, ax.collections[0], "Moveout at the far offset (ms)")


def misties(ax: Axes, table: pd.DataFrame) -> None:
    wells = table.fillna({"well": ""}).groupby(["x", "y", "kind"])
    for ((x, _, kind), levels), colour in zip(wells, cycle(REASON_COLOURS), strict=False):
        name = str(levels["well"].iloc[0]).replace("$", r"\$") or f"x = {x:,.0f} m"
        # Matplotlib leaves a label that starts with an underscore out of the legend.
        label = f"{'Tops' if kind == 'top' else 'Check shots'}: {name}"
        marker = "s" if kind == "top" else "o"
        ax.errorbar(
            levels["mistie"], levels["depth"], xerr=levels["allowed"], fmt=marker, color=colour, label=label
        )
    ax.axvline(0, color=style.GREY, linewidth=1)
    ax.set(xlabel="The model's depth less the well's (m)")
    style.elevation_axis(ax)
    ax.invert_yaxis()
    style.legend(ax, fontsize="small")


def flatness(ax: Axes, table: pd.DataFrame, tolerance_ms: float) -> None:
    colours = np.where(table["chosen"], style.BLUE, style.GREY)
    ax.bar(table["update"], table["moveout_ms"].fillna(0), 0.5, color=colours, zorder=2)
    ax.axhline(tolerance_ms, color=style.RED, linestyle="--", linewidth=1, label="flat below this")
    ax.set(xticks=table["update"], xlim=(-1, len(table)))
    ax.set(xlabel="Updates after the tomography", ylabel="Median moveout at the far offset (ms)")
    style.legend(ax)


def image_gathers(ax: Axes, gathers: xr.DataArray) -> None:
    """Draw some (gather, offset, depth) panels from all along the line, each scaled alone."""
    live = np.flatnonzero(gathers.to_numpy().any(axis=(1, 2)))
    if not live.size:
        return style.say_empty(ax, "The gathers are empty")
    chosen = np.unique(live[((np.arange(GATHERS_SHOWN) + 0.5) * len(live) / GATHERS_SHOWN).astype(int)])
    depth = gathers["depth"].to_numpy()
    for number, panel in enumerate(gathers.to_numpy()[chosen]):
        drawn = style.seismic(ax, np.arange(len(panel)), depth, panel)
        drawn.set_extent((number - 0.47, number + 0.47, *style.edges(depth)[::-1]))
    ax.set_xticks(range(len(chosen)), [f"{x:.0f}" for x in gathers["gather_x"].to_numpy()[chosen]])
    near, far = gathers["offset"].to_numpy()[[0, -1]]
    ax.set_xlabel(f"Position of the gather (m); offset grows from {near:.0f} to {far:.0f} m in each")
    style.elevation_axis(ax)
    ax.set(xlim=(-0.5, len(chosen) - 0.5), ylim=style.edges(depth)[::-1])


def _signed_points(
    ax: Axes, model: xr.Dataset, x: pd.Series, depth: pd.Series, values: pd.Series, least: float
) -> None:
    most = max(float(style.percentiles(values.abs(), 95)), least)
    size = np.clip(5000 / (1 + len(x)), 6, 32)
    outline = 0.4 if len(x) < MANY else 0
    norm = Normalize(-most, most)
    ax.scatter(x, depth, size, values, cmap="RdBu_r", norm=norm, edgecolors=style.GREY, linewidths=outline)
    ax.plot(model["x"], -model["datum"], color=style.INK, linewidth=1)
    ax.set_xlabel(style.DISTANCE)
    style.elevation_axis(ax)
    ax.set(xlim=style.edges(model["x"]), ylim=style.edges(model["depth"])[::-1])
