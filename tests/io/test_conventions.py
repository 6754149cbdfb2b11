"""NetCDF files say where they lie."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from pydantic import ValidationError

from crs.config.geometry import GeometryConfig
from crs.core.survey import Grid
from crs.core.volumes import Block, StreamedVolume, maps
from crs.geometry.binning import bin_traces
from crs.io.store.files import read_dataset, write_dataset
from crs.io.store.volumes import write_volume
from crs.modelling import tiny_line


@pytest.mark.parametrize("epsg", [None, 25832])
def test_a_section_has_its_axes_and_its_projection(tmp_path, epsg):
    grid = bin_traces(tiny_line().headers(), GeometryConfig(epsg=epsg)).grid
    image = ("cmp", "depth"), np.zeros((grid.count_x, 2))
    write_dataset(tmp_path / "a.nc", xr.Dataset({"image": image}, grid.coordinates() | {"depth": [0.0, 5.0]}))
    write_dataset(tmp_path / "b.nc", read_dataset(tmp_path / "a.nc"))
    found = xr.load_dataset(tmp_path / "b.nc")
    assert found.attrs["Conventions"] == "CF-1.8" and found["depth"].attrs["positive"] == "down"
    assert found["easting"].attrs["standard_name"] == "projection_x_coordinate"
    assert ("grid_mapping" in found["image"].attrs) == ("latitude" in found.coords) == bool(epsg)
    assert not epsg or pyproj.CRS.from_cf(found[found["image"].attrs["grid_mapping"]].attrs).to_epsg() == epsg


def test_a_rotated_volume_is_placed_bin_by_bin(tmp_path):
    grid = Grid(500_000.0, 0.0, 30.0, 0.0, 20.0, 3, 0.0, 25.0, 2, epsg=32632)
    blocks = [(Block(range(3), range(2)), {"stack": np.zeros((6, 2))})]
    write_volume(
        tmp_path / "a.nc", StreamedVolume(maps(grid, {}, time=[0, 0.1]), "time", {"stack": {}}, blocks)
    )
    found = xr.load_dataset(tmp_path / "a.nc")
    assert (found["longitude"][0, 0], found["latitude"][0, 0]) == pytest.approx((9, 0))
    transform = np.array(found[found["stack"].attrs["grid_mapping"]].attrs["GeoTransform"].split(), float)
    assert transform.reshape(2, 3) @ [1, 2.5, 1.5] == pytest.approx(grid.to_map(40.0, 25.0))


@pytest.mark.parametrize(("epsg", "cause"), [(1, "no EPSG code"), (4326, "in metres"), (2263, "in metres")])
def test_a_projection_must_be_in_metres(epsg, cause):
    with pytest.raises(ValidationError, match=cause):
        GeometryConfig(epsg=epsg)
