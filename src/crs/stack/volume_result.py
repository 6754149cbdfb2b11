"""The dataset of `stack3d.nc`."""

import numpy as np
import pandas as pd
import xarray as xr

from crs.core.operators3d import Operator3d
from crs.core.survey import Survey
from crs.search.plan import SearchPlan
from crs.stack.operator_map import join
from crs.stack.result import described
from crs.stack.volume import stack_cmp_volume
from crs.stack.volume_attributes import attributes, in_map_axes

# The start of a name: (units, meaning)
VARIABLES = {
    "zero_offset_stack": ("1", "zero-offset stack of the CMP stack"),
    "diffraction_stack": ("1", "stack along the five-parameter diffraction operator"),
    "c_": ("1", "horizontal part of the emerging ray's direction"),
    "a_": ("1/m", "matrix A, of the normal wave"),
    "b_": ("1/m", "matrix B, of the NIP wave"),
    "k_n_": ("1/m", "curvature matrix of the normal wave; axis 1 lies in the ray's vertical plane"),
    "k_nip_": ("1/m", "curvature matrix of the NIP wave; axis 1 lies in the ray's vertical plane"),
    "nmo_": ("s2/m2", "inverse square NMO velocity matrix"),
    "azimuth": ("degrees", "direction in which time grows, clockwise from north"),
    "polar_angle": ("degrees", "emergence angle from the vertical"),
    "spreading": ("m", "geometrical spreading factor"),
    "fresnel_m": ("m", "half-axis of the projected Fresnel zone"),
    "fresnel_azimuth": ("degrees", "direction of the zone's major axis, clockwise from north"),
}


def assemble(
    tiles: list[dict[str, np.ndarray]], survey: Survey, plan: SearchPlan, events: pd.DataFrame
) -> xr.Dataset:
    """Inlines run along the grid's x, and are numbered from 1 along its y; crosslines the other way."""
    arrays, grid = join(tiles), survey.grid
    order = np.argsort(arrays.pop("cmp"))
    volumes = {name: arrays.pop(name)[order] for name in list(arrays)}
    operator = in_map_axes(Operator3d(*(volumes.pop(name) for name in Operator3d._fields)), grid.azimuth)
    fold = np.bincount(survey.traces["cmp"], minlength=len(order))
    volumes["zero_offset_stack"] = stack_cmp_volume(survey, plan, events, volumes["cmp_stack"], fold)
    volumes |= attributes(operator, plan.datum[["v0"]].to_numpy(np.float32), plan.period)

    def cube(values: np.ndarray) -> tuple:
        return ("inline", "crossline", "time")[: values.ndim + 1], values.reshape(
            *plan.shape, *values.shape[1:]
        ).swapaxes(0, 1)

    variables = {name: cube(values.astype(np.float32, copy=False)) for name, values in volumes.items()}
    variables |= {"datum": cube(plan.datum["elevation"].to_numpy()), "v0": cube(plan.datum["v0"].to_numpy())}
    variables |= {name: ("time", getattr(plan, name)) for name in ("midpoint_aperture", "offset_aperture")}
    places = zip(("easting", "northing"), grid.to_map(*plan.datum[["x", "y"]].to_numpy().T), strict=True)
    coordinates: dict = {name: (*cube(values), {"units": "m"}) for name, values in places}
    coordinates |= {
        "inline": 1 + np.arange(grid.count_y),
        "crossline": 1 + np.arange(grid.count_x),
        "time": plan.time,
    }
    result = described(
        xr.Dataset(variables, coordinates, {"frequency": 1 / plan.period, "grid_azimuth": grid.azimuth})
    )
    for name, variable in result.items():
        for start, (units, meaning) in VARIABLES.items():
            if str(name).startswith(start):
                variable.attrs.update(units=units, long_name=meaning)
    return result
