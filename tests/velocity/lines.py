"""Exact inputs for the depth stages, from the modeller."""

import pandas as pd
import xarray as xr

from crs.core.rays.ground import Ground
from crs.core.rays.model import from_function
from crs.velocity.section import velocity_section

NO_STATICS = pd.DataFrame({"x": [0.0], "delay_ms": 0.0, "near_surface_ms": 0.0})


def true_ground(line, x):
    datum = line.earth.surface(x)
    v0 = line.earth.velocity_at(x, datum)
    return Ground(x, datum, v0, float(line.frequency), float(line.duration), float(datum.max()))


def true_velocity(line, grid):
    return velocity_section(
        lambda x, depth: line.earth.velocity_at(x, -depth), true_ground(line, grid.x), grid
    )


def true_model(line, bottom, step):
    x = (0.0, line.spread.length)
    return from_function(
        lambda x, depth: line.earth.velocity_at(x, -depth), x, (-bottom / 4, bottom), (step, step)
    )


def true_events(line, x):
    rays, ground = line.zero_offset(x), true_ground(line, x)
    at = rays["trace"].to_numpy()
    return (
        pd.DataFrame(rays)
        .assign(cmp=at, x=x[at], v0=ground.v0[at], horizon=rays["event"])
        .reset_index(drop=True)
    )


def true_stack(line, grid):
    ground = true_ground(line, grid.x)
    data = {
        "stack": (("cmp", "time"), line.section(grid.x)),
        "datum": ("cmp", ground.datum),
        "v0": ("cmp", ground.v0),
    }
    return xr.Dataset(data, {**grid.coordinates(), "time": line.time}, {"frequency": line.frequency})
