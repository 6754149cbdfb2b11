import numpy as np
import pytest
import segyio
import xarray as xr

from crs.core.messages import CrsError
from crs.core.survey import Grid
from crs.formats import read_traces
from crs.formats.export import export_dataset
from crs.formats.segy_writer import write_segy

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def section(count, axis, values):
    grid = Grid(699_123.37, 9_876_543.21, 35, 0.5, 0.5, count)
    data = np.random.default_rng(0).standard_normal((count, len(values))).astype(np.float32)
    variables = {"image": (("cmp", axis), data), "datum": ("cmp", np.linspace(-20.25, 3000, count))}
    return xr.Dataset(variables, grid.coordinates() | {axis: values})


def test_many_traces_and_map_coordinates(tmp_path):
    from obspy.io.segy.segy import _read_segy

    dataset, path = section(32_770, "time", -0.01 + 0.0005 * np.arange(4)), tmp_path / "a.sgy"
    export_dataset(path, dataset, "image", ["Name: Zoë\n線" + "x" * 200])
    with segyio.open(path, ignore_geometry=True) as file:
        file.mmap()
        np.testing.assert_array_equal(file.trace.raw[:], dataset["image"])
        np.testing.assert_allclose(file.samples, 1e3 * dataset["time"])
        np.testing.assert_array_equal(file.attributes(21)[:], np.arange(1, 32_771))
        for name, byte, scalar in (("easting", 181, 71), ("northing", 185, 71), ("datum", 53, 69)):
            np.testing.assert_allclose(
                -file.attributes(byte)[:] / file.attributes(scalar)[:], dataset[name], 0, 0.0051
            )
        assert bytes(file.text[0]).startswith(b"C 1 Name: Zoe??xxx") and file.text[0][80:83] == b"C 2"
    traces = _read_segy(str(path)).traces
    assert len(traces) == 32_770
    np.testing.assert_array_equal(traces[-1].data, dataset["image"][-1])
    header = traces[-1].header
    assert (header.ensemble_number, header.sample_interval_in_ms_for_this_trace) == (32_770, 500)
    northing = -header.source_coordinate_y / header.scalar_to_be_applied_to_all_coordinates
    assert northing == pytest.approx(float(dataset["northing"][-1]), abs=0.0051)


@pytest.mark.parametrize(("first", "step"), [(-480, 5), (-163.25, 0.25), (-3500.5, 12.5), (-100, 50)])
def test_depth_axis(tmp_path, first, step):
    dataset = section(3, "depth", first + step * np.arange(20))
    export_dataset(tmp_path / "a.sgy", dataset, "image")
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        every = 1 + (step > 32)
        np.testing.assert_allclose(
            file.samples[::every], dataset["depth"], atol=0.51 if first < -3276 else 1e-6
        )
        np.testing.assert_array_equal(file.trace.raw[:][:, ::every], dataset["image"])


def test_gathers(tmp_path):
    dataset = section(9, "depth", np.arange(5.0))
    dataset["gathers"] = ("gather", "offset", "depth"), np.arange(30.0).reshape(2, 3, 5)
    dataset = dataset.assign_coords(
        gather_x=("gather", dataset["x"].to_numpy()[[2, 7]]), offset=[50, 150, 250]
    )
    export_dataset(tmp_path / "a.sgy", dataset, "gathers")
    traces = read_traces(tmp_path / "a.sgy")
    np.testing.assert_array_equal(traces.data.ravel(), np.arange(30))
    assert traces.headers["cdp"].tolist() == [3, 3, 3, 8, 8, 8]
    assert traces.headers["offset"].tolist() == [50, 150, 250] * 2


def test_cube(tmp_path):
    cube, bins = np.arange(60.0).reshape(3, 4, 5), ("inline", "crossline")
    places = {"easting": (bins, cube[..., 0]), "northing": (bins, cube[..., 1]), "time": 0.004 * np.arange(5)}
    export_dataset(tmp_path / "a.sgy", xr.Dataset({"stack": ((*bins, "time"), cube)}, places), "stack")
    np.testing.assert_array_equal(segyio.tools.cube(str(tmp_path / "a.sgy")), cube)
    np.testing.assert_array_equal(
        read_traces(tmp_path / "a.sgy").headers["cdp_northing"], cube[..., 1].ravel()
    )


@pytest.mark.parametrize(("samples", "interval"), [(50, 62.5e-6), (70_000, 0.001), (50, 0.08)])
def test_streamed_blocks_with_unusual_sampling(tmp_path, samples, interval):
    data = np.random.default_rng(0).standard_normal((5, samples)).astype(np.float32)
    headers = {"shot": np.arange(5), "source_easting": 1.2345, "source_static": -0.0125}
    write_segy(tmp_path / "a.sgy", iter([data[:2], data[2:]]), -0.0025, interval, headers)
    traces = read_traces(tmp_path / "a.sgy")
    np.testing.assert_array_equal(traces.data, data)
    np.testing.assert_allclose(traces.time[:2], [-0.0025, interval - 0.0025])
    np.testing.assert_allclose(traces.headers[list(headers)].iloc[4], [4, 1.2345, -0.0125])


def test_a_failed_write_leaves_no_file(tmp_path):
    with pytest.raises(CrsError, match="2 traces and 5 headers"):
        write_segy(tmp_path / "a.sgy", iter([np.ones((2, 9))]), 0, 0.004, {"shot": np.arange(5)})
    assert not list(tmp_path.iterdir())
