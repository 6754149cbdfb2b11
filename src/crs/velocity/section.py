"""Velocity models and their image gathers as the sections that are stored."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from crs.core.rays.ground import Ground
from crs.core.rays.model import Function
from crs.core.survey import Grid

if TYPE_CHECKING:
    import xarray as xr

    from crs.velocity.tomography import Estimate
    from crs.velocity.update import Analysis

SAMPLES_PER_WAVELENGTH = 5
MOST_SAMPLES = 2000
METRES = {"units": "m"}
DEPTH = {"units": "m", "long_name": "depth below elevation zero"}


def velocity_section(velocity: Function, ground: Ground, grid: Grid) -> xr.Dataset:
    """A model on each bin, from the highest ground to the deepest that the record reaches."""
    import xarray as xr

    depth, slowest = -ground.datum, np.inf
    for _ in range(100):
        here = np.broadcast_to(velocity(ground.x, depth), depth.shape)
        depth, slowest = depth + here * ground.duration / 200, min(slowest, float(np.median(here)))
    step = max(
        slowest / ground.frequency / SAMPLES_PER_WAVELENGTH, (depth.max() + ground.summit) / MOST_SAMPLES
    )
    step = float(f"{step:.2g}")
    depths = step * np.arange(np.floor(-ground.summit / step), np.ceil(depth.max() / step) + 1)
    values = np.broadcast_to(velocity(ground.x[:, None], depths), (ground.x.size, depths.size))
    return xr.Dataset(
        {
            "velocity": (("cmp", "depth"), values.astype(np.float32), {"units": "m/s"}),
            "datum": ("cmp", ground.datum, METRES),
            "v0": ("cmp", ground.v0, {"units": "m/s"}),
        },
        {**grid.coordinates(), "depth": ("depth", depths, DEPTH)},
        {name: getattr(ground, name) for name in Ground._fields[3:]},
    )


def estimate_section(estimate: Estimate, grid: Grid) -> xr.Dataset:
    """With `coverage`: where it is near zero, the velocity is only extrapolated."""
    model = estimate.model
    section = velocity_section(model.at, estimate.ground, grid)
    depth = section["depth"].to_numpy()
    rays = model._replace(nodes=estimate.coverage).at(estimate.ground.x[:, None], depth)
    rays *= (depth >= -estimate.ground.datum[:, None]) & (depth <= model.node_depth[-2])
    about = {"units": "1", "long_name": "normal rays through a cell of the model's grid"}
    section["coverage"] = ("cmp", "depth"), rays.astype(np.float32), about
    return section.assign_attrs(node_spacing=[model.step_x, model.step_z])


def moveout_table(analyses: list[Analysis]) -> pd.DataFrame:
    """Every event of the gathers, for each model in turn."""
    columns = ["x", "depth", "moveout_ms", "semblance", "signal_to_noise"]
    return pd.concat([each.events[columns].assign(update=n) for n, each in enumerate(analyses)])


def gathers_section(before: Analysis, after: Analysis) -> xr.Dataset:
    import xarray as xr

    dims = ("gather", "offset", "depth")
    return xr.Dataset(
        {"before": (dims, before.gathers, {"units": "1"}), "after": (dims, after.gathers, {"units": "1"})},
        {
            "gather_x": ("gather", after.x, METRES),
            "offset": ("offset", after.offset, METRES),
            "depth": ("depth", after.depth, DEPTH),
        },
    )
