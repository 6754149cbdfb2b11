"""Velocity models and their image gathers as the sections that are stored."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.rays.depths import DEPTH_ATTRIBUTES, reach
from crs.core.rays.ground import STORED_AS_ATTRIBUTES, Ground
from crs.core.rays.model import Function
from crs.core.survey import Grid
from crs.velocity.tomography.line import Estimate
from crs.velocity.updates.gathers import Analysis

SAMPLES_PER_WAVELENGTH = 5  # over two in the half wavelength that a model is smoothed by for the rays
MOST_SAMPLES = 2000  # in depth, which bounds the file's size where the top is very slow
METRES = {"units": "m"}


def velocity_section(velocity: Function, ground: Ground, grid: Grid) -> xr.Dataset:
    """Sample a model on each bin, from the highest ground to the deepest that the record reaches.

    Args:
        velocity: Gives m/s at (x, depth), with depth in metres below elevation zero.
        ground, grid: The floating datum with the record's limits, and the line's bins.

    Returns:
        The contents of `velocity.nc`: `velocity` (cmp, depth), with `datum` and `v0` (cmp).
    """
    deepest, slowest = reach(partial(velocity, ground.x), -ground.datum, ground.duration)
    step = max(slowest / ground.frequency / SAMPLES_PER_WAVELENGTH, (deepest + ground.summit) / MOST_SAMPLES)
    step = float(f"{step:.2g}")
    depths = step * np.arange(np.floor(-ground.summit / step), np.ceil(deepest / step) + 1)
    values = np.broadcast_to(velocity(ground.x[:, None], depths), (ground.x.size, depths.size))
    return xr.Dataset(
        {
            "velocity": (("cmp", "depth"), values.astype(np.float32), {"units": "m/s"}),
            "datum": ("cmp", ground.datum, METRES),
            "v0": ("cmp", ground.v0, {"units": "m/s"}),
        },
        {**grid.coordinates(), "depth": ("depth", depths, DEPTH_ATTRIBUTES)},
        {name: getattr(ground, name) for name in STORED_AS_ATTRIBUTES},
    )


def estimate_section(estimate: Estimate, grid: Grid) -> xr.Dataset:
    """Sample an estimated model with its ray `coverage`."""
    model = estimate.model
    section = velocity_section(model.at, estimate.ground, grid)
    depth = section["depth"].to_numpy()
    rays = model._replace(nodes=estimate.coverage).on_grid(estimate.ground.x, depth)
    rays *= (depth >= -estimate.ground.datum[:, None]) & (depth <= model.bottom)
    about = {"units": "1", "long_name": "normal rays through a cell of the model's grid"}
    section["coverage"] = ("cmp", "depth"), rays.astype(np.float32), about
    return section.assign_attrs(node_spacing=[model.step_x, model.step_z], velocity_range=estimate.limits)


def moveout_table(analyses: Sequence[Analysis]) -> pd.DataFrame:
    """List every event of the gathers, for each model in turn."""
    columns = ["x", "depth", "moveout_ms", "semblance", "signal_to_noise"]
    return pd.concat([each.events[columns].assign(update=n) for n, each in enumerate(analyses)])


def gathers_section(before: Analysis, after: Analysis) -> xr.Dataset:
    """Put the image gathers of the first model and of the final one side by side."""
    dims = ("gather", "offset", "depth")
    return xr.Dataset(
        {"before": (dims, before.gathers, {"units": "1"}), "after": (dims, after.gathers, {"units": "1"})},
        {
            "gather_x": ("gather", after.x, METRES),
            "offset": ("offset", after.offset, METRES),
            "depth": ("depth", after.depth, DEPTH_ATTRIBUTES),
        },
    )
