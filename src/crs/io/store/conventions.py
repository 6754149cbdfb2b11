"""The CF conventions, by which other programs know a NetCDF file's axes and its place on the map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from crs import __version__
from crs.geometry.projection import grid_mapping, to_angles

if TYPE_CHECKING:
    import xarray as xr

MAPPING = "crs"
ADDED = [MAPPING, "longitude", "latitude"]  # on writing. The workflow drops them as it reads
AXES = {
    "depth": {"positive": "down", "axis": "Z"},
    "time": {"positive": "down", "long_name": "two-way time", "units": "s"},
    "easting": {"standard_name": "projection_x_coordinate", "long_name": "easting"},
    "northing": {"standard_name": "projection_y_coordinate", "long_name": "northing"},
    "x": {"long_name": "distance along the line, or along the inlines"},
    "y": {"long_name": "distance along the crosslines"},
    "inline": {"long_name": "inline number", "units": "1"},
    "crossline": {"long_name": "crossline number", "units": "1"},
}


def with_conventions(dataset: xr.Dataset) -> xr.Dataset:
    """A copy with CF's attributes. If the projection is known, it also has that, and the bins' angles."""
    dataset = dataset.drop_vars(ADDED, errors="ignore").copy()
    dataset.attrs |= {"Conventions": "CF-1.8", "source": f"crs-imaging {__version__}"}
    for name, variable in dataset.variables.items():
        variable.attrs = {"long_name": str(name).replace("_", " ")} | AXES.get(str(name), {}) | variable.attrs
        variable.attrs.pop("grid_mapping", None)
        variable.encoding.pop("coordinates", None)
        if name in dataset.coords:
            variable.encoding["_FillValue"] = None
    if "easting" not in dataset.coords or not (epsg := int(dataset["easting"].attrs.get("epsg", 0))):
        return dataset
    easting, northing = dataset["easting"], dataset["northing"]
    angles = to_angles(easting.to_numpy(), northing.to_numpy(), epsg)
    added: dict[str, Any] = {MAPPING: ((), np.int32(0), grid_mapping(epsg))}
    if easting.ndim == 2 and min(easting.shape) > 1:
        added[MAPPING][2].update(_for_gdal(easting.to_numpy(), northing.to_numpy(), epsg))
    for name, way, degrees in zip(ADDED[1:], ("east", "north"), angles, strict=True):
        about = {"standard_name": name, "long_name": name, "units": f"degrees_{way}"}
        added[name] = easting.dims, degrees, about, {"_FillValue": None}
    for values in dataset.data_vars.values():
        if set(easting.dims) <= set(values.dims):
            values.attrs["grid_mapping"] = MAPPING
    return dataset.assign_coords({name: added.pop(name) for name in ADDED[1:]}).assign(added)


def _for_gdal(easting: np.ndarray, northing: np.ndarray, epsg: int) -> dict[str, str]:
    """CF cannot describe a rotated grid, so GDAL has attributes of its own: the corner, and the two steps."""
    numbers = []
    for axis in (easting, northing):
        along, across = axis[0, 1] - axis[0, 0], axis[1, 0] - axis[0, 0]
        numbers += [axis[0, 0] - (along + across) / 2, along, across]
    return {"GeoTransform": " ".join(map(str, numbers)), "spatial_ref": grid_mapping(epsg)["crs_wkt"]}
