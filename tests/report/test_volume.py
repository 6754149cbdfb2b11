"""The report of a 3-D survey, on a small orthogonal spread over one dipping plane."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from report.runs import drawn

from crs.config import Config
from crs.config.geometry import GeometryConfig
from crs.geometry import survey_from_arrays
from crs.io.store.files import write_dataset, write_geometry
from crs.plots import volume

TIME = 0.004 * np.arange(200)
GEOMETRY = GeometryConfig(dimensions=3)


@pytest.fixture(scope="module")
def survey():
    receivers = [(x, y) for y in range(0, 401, 100) for x in range(0, 601, 50)]
    sources = [(x + 25, y + 25) for x in range(0, 600, 100) for y in range(0, 400, 50)]
    pairs = np.array([(*source, *receiver) for source in sources for receiver in receivers], float)
    names = [f"{end}_{axis}" for end in ("source", "receiver") for axis in ("easting", "northing")]
    noise = np.random.default_rng(0).normal(size=(len(pairs), len(TIME))).astype(np.float32)
    return survey_from_arrays(noise, dict(zip(names, pairs.T, strict=True)), 0.0, 0.004, GEOMETRY)


@pytest.fixture(scope="module")
def cube(survey):
    """An event of 2000 m/s across its dip and 2200 m/s along it, which emerges at 20 degrees."""
    x, y = np.meshgrid(survey.grid.x, survey.grid.y)
    event = np.exp(-(((TIME - 0.4 - 2e-4 * x[..., None]) / 0.02) ** 2))
    fields = {"fold": 100, "polar_angle": 20, "azimuth": 90, "fresnel_major": 200, "fresnel_minor": 180}
    fields |= {"nmo_ee": 2200.0**-2, "nmo_en": 0, "nmo_nn": 2000.0**-2}
    cubes = {name: np.full(event.shape, float(value)) for name, value in fields.items()}
    cubes |= dict.fromkeys(["stack", "cmp_stack", "coherence"], event)
    dims = ("inline", "crossline", "time")
    east, north = survey.grid.to_map(x, y)
    return xr.Dataset(
        {name: (dims, values) for name, values in cubes.items()}
        | {"v0": (dims[:2], 0 * x + 2000), "midpoint_aperture": ("time", 0 * TIME + 250)}
        | {"offset_aperture": ("time", 0 * TIME + 700)},
        {"time": TIME, "easting": (dims[:2], east), "northing": (dims[:2], north)}
        | {name: 1 + np.arange(count) for name, count in zip(dims, x.shape, strict=False)},
        {"frequency": 30.0},
    )


def test_it_has_coverage_maps_lines_and_slices(survey, cube, tmp_path):
    folder = tmp_path / "results/tiny"
    write_geometry(folder / "traces/geometry.npz", survey)
    np.save(folder / "traces/samples.npy", survey.data)
    write_dataset(folder / "stack3d.nc", cube)
    config = Config.model_construct(name="tiny", input=None, near_surface_velocity=2000.0, geometry=GEOMETRY)
    files = ["traces/geometry.npz", "traces/samples.npy", "stack3d.nc"]
    page = drawn(tmp_path, files, {"geometry", "stack", "attributes"}, config)
    wanted = {
        "fold",
        "near_offsets",
        "azimuths",
        "stack_inline",
        "stack_crossline",
        "slice_1",
        "azimuth_inline",
    }
    assert wanted <= set(page.figures)


def test_the_fold_map_puts_each_trace_at_its_midpoint(survey):
    ax = Figure().add_subplot()
    volume.fold_map(ax, survey.select(np.array([100])))
    mesh = ax.collections[0]
    ((i, j),) = np.argwhere(mesh.get_array().filled(0))
    ends = survey.stations.iloc[survey.traces.loc[100, ["source", "receiver"]].astype(int)]
    centre = mesh.get_coordinates()[i : i + 2, j : j + 2].mean(axis=(0, 1))
    assert centre.tolist() == pytest.approx(ends[["easting", "northing"]].mean().tolist(), abs=1)
