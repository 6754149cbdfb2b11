"""A line's stack as users get it: the tiles' arrays, joined into one dataset."""

import numpy as np
import xarray as xr

from crs.core.sections import Arrays, described
from crs.core.survey import Grid
from crs.search.balancing import band_interval
from crs.search.plan import SearchPlan


def join_arrays(parts: list[Arrays]) -> Arrays:
    """Concatenate the parts, array by array. A tile without bins has no arrays.

    The parts are emptied on the way, so that nothing is held twice.
    """
    parts = [part for part in parts if part]
    names = list(parts[0]) if parts else []
    return {name: np.concatenate([part.pop(name) for part in parts]) for name in names}


def assemble(tiles: list[Arrays], plan: SearchPlan, grid: Grid) -> xr.Dataset:
    variables: dict = {}
    for name, values in join_arrays(tiles).items():
        dimensions = ("event", "lag") if name.startswith("event_") else ("cmp", "time")
        variables[name] = dimensions[: values.ndim], values
    variables |= {
        "datum": ("cmp", plan.datum["elevation"].to_numpy()),
        "datum_slope": ("cmp", np.degrees(plan.datum["slope"].to_numpy())),
        "datum_curvature": ("cmp", plan.datum["curvature"].to_numpy()),
        "v0": ("cmp", plan.datum["v0"].to_numpy()),
        "midpoint_aperture": ("time", plan.midpoint_aperture),
        "offset_aperture": ("time", plan.offset_aperture),
    }
    coordinates = {"time": plan.time, **grid.coordinates()}
    return described(xr.Dataset(variables, coordinates, {"frequency": 1 / plan.period}))


def with_automatic_stack(section: xr.Dataset, stack: np.ndarray, plan: SearchPlan) -> xr.Dataset:
    """Add the pragmatic search's CMP stack, which has the search's own sampling."""
    interval = band_interval(plan.interval, plan.period, "full")
    time = plan.time[0] + interval * np.arange(stack.shape[1])
    section = section.assign(automatic_stack=(("cmp", "search_time"), stack))
    return described(section.assign_coords(search_time=time))
