"""The dataset of `stack3d.nc`."""

import numpy as np
import xarray as xr

from crs.core.events import EventTable
from crs.core.operators3d import Operator3d
from crs.core.sections import Arrays, described
from crs.core.survey import Survey
from crs.search.plan import SearchPlan
from crs.stack.result import join_arrays
from crs.stack.volume import zero_offset_stack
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


def assemble(tiles: list[Arrays], survey: Survey, plan: SearchPlan, events: EventTable) -> xr.Dataset:
    """Join the arrays of all tiles into cubes, and add the zero-offset stack and the attributes.

    Inlines run along the grid's x, and are numbered from 1 along its y; crosslines the other way.
    """
    grid = survey.grid
    arrays = join_arrays(tiles)
    order = np.argsort(arrays.pop("cmp"))
    volumes = {name: arrays.pop(name)[order] for name in list(arrays)}  # one at a time, to save memory
    operator = in_map_axes(Operator3d(*(volumes.pop(name) for name in Operator3d._fields)), grid.azimuth)
    volumes["zero_offset_stack"] = zero_offset_stack(survey, plan, events, volumes["cmp_stack"])
    volumes |= attributes(operator, plan.datum[["v0"]].to_numpy(np.float32), plan.period)

    def cube(by_bin: np.ndarray) -> tuple:
        """As xarray's dimensions and values, from an array by bin and perhaps by time."""
        dimensions = ("inline", "crossline", "time")[: by_bin.ndim + 1]
        return dimensions, by_bin.reshape(*plan.shape, *by_bin.shape[1:]).swapaxes(0, 1)

    variables = {name: cube(values.astype(np.float32, copy=False)) for name, values in volumes.items()}
    variables |= {
        "datum": cube(plan.datum["elevation"].to_numpy()),
        "v0": cube(plan.datum["v0"].to_numpy()),
        "midpoint_aperture": ("time", plan.midpoint_aperture),
        "offset_aperture": ("time", plan.offset_aperture),
    }
    easting, northing = grid.to_map(plan.datum["x"].to_numpy(), plan.datum["y"].to_numpy())
    coordinates = {
        "easting": (*cube(easting), grid.map_attributes),
        "northing": (*cube(northing), grid.map_attributes),
        "inline": 1 + np.arange(grid.count_y),
        "crossline": 1 + np.arange(grid.count_x),
        "time": plan.time,
    }
    about = {"frequency": 1 / plan.period, "grid_azimuth": grid.azimuth}
    result = described(xr.Dataset(variables, coordinates, about))
    for name, variable in result.items():
        for start, (units, meaning) in VARIABLES.items():
            if str(name).startswith(start):
                variable.attrs.update(units=units, long_name=meaning)
    return result
