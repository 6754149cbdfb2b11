import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import segyio
import xarray as xr
from field_files import CLEAN, load, ricker
from released.surface import unpack

from crs.config.products import GathersConfig
from crs.core.messages import CrsError
from crs.core.survey import Grid
from crs.io.export.prestack import with_statics_applied, write_prestack
from crs.io.export.sections import export_variables
from crs.io.export.segy_writer import write_segy
from crs.io.store.files import read_dataset, read_survey, write_dataset
from crs.io.traces.recording import read_traces
from crs.products.gathers import gather_geometry
from crs.statics.apply import corrected_traces

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def section(count, axis, values, epsg=0):
    grid = Grid(699_123.37, 9_876_543.21, 35, 0.5, 0.5, count, epsg=epsg)
    data = np.random.default_rng(0).standard_normal((count, len(values))).astype(np.float32)
    variables = {"image": (("cmp", axis), data), "datum": ("cmp", np.linspace(-20.25, 3000, count))}
    return xr.Dataset(variables, grid.coordinates() | {axis: values})


def test_many_traces_and_map_coordinates(tmp_path):
    from obspy.io.segy.segy import _read_segy

    dataset, path = section(32_770, "time", -0.01 + 0.0005 * np.arange(4)), tmp_path / "a.sgy"
    export_variables({path: "image"}, dataset, ["Name: Zoë\n線" + "x" * 200])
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


def plainly_read(path):
    """Traces, and their axis in ms or m, for a reader that knows neither byte 215 nor rev 2."""
    raw = path.read_bytes()
    first, step = np.frombuffer(raw, ">i2", 1, 3600 + 108)[0], np.frombuffer(raw, ">i2", 1, 3216)[0]
    with segyio.open(path, ignore_geometry=True) as file:
        assert set(file.attributes(215)[:]) == {1}
        assert set(file.attributes(105)[:]) == {-first}
        data = file.trace.raw[:]
    return data, first + 1e-3 * step * np.arange(data.shape[1])


def fields(path, *positions):
    with segyio.open(path, ignore_geometry=True) as file:
        return [file.bin[byte] if byte > 3200 else file.attributes(byte)[:].tolist() for byte in positions]


def text(path):
    return path.read_bytes()[:3200].decode("cp037")


@pytest.mark.parametrize(
    ("first", "step"), [(-480, 5), (-492.8, 7.7), (-163.25, 0.25), (-3500.5, 12.5), (-100, 50), (3.7, 0.37)]
)
def test_samples_keep_their_depth_and_value(tmp_path, first, step):
    dataset = section(3, "depth", first + step * np.arange(20))
    export_variables({tmp_path / "a.sgy": "image"}, dataset)
    data, depth = plainly_read(tmp_path / "a.sgy")
    own = np.abs(depth[:, None] - dataset["depth"].to_numpy()).argmin(axis=0)
    np.testing.assert_allclose(depth[own], dataset["depth"], rtol=0, atol=1e-6)
    np.testing.assert_array_equal(data[:, own], dataset["image"])
    assert not data[:, : own[0]].any()


@pytest.mark.parametrize(
    ("axis", "first", "step"),
    [
        ("depth", -492.8, 5),
        ("depth", -1.23456, 0.0371),
        ("depth", -1000.3, 100 / 3),
        ("time", -2.5, 2),
        ("time", -10, 0.0625),
        ("time", 0, 1 / 48),
        ("time", 40_000.5, 4),
    ],
)
def test_samples_are_moved_onto_a_whole_axis(tmp_path, axis, first, step):
    def wave(place):
        return ricker((place - first) / step - 150.3, 0.15)

    places = first + step * np.arange(200)
    dataset = section(1, axis, places / (1e3 if axis == "time" else 1))
    dataset["image"][0] = wave(places)
    dataset["velocity"] = ("cmp", axis), [2000 + (places - first) / step]
    export_variables({tmp_path / "a.sgy": "image"}, dataset)
    data, stated = plainly_read(tmp_path / "a.sgy")
    np.testing.assert_allclose(data[0], wave(stated), atol=0.005)
    assert stated[0] <= first and stated[-1] > places[-2]
    export_variables({tmp_path / "a.sgy": "velocity"}, dataset)
    data, stated = plainly_read(tmp_path / "a.sgy")
    np.testing.assert_allclose(data[0], 2000 + np.maximum(stated - first, 0) / step, atol=1e-3)


def test_attributes_are_not_blended_with_gaps_or_across_north(tmp_path):
    dataset = section(1, "time", -0.0005 + 0.002 * np.arange(4))
    dataset["azimuth"] = ("cmp", "time"), [[359.0, 1, 359, 1]]
    dataset["v_nmo"] = ("cmp", "time"), [[np.nan, 2000, 2000, np.nan]]
    for name, expected in (("azimuth", [359, 1, 359, 1]), ("v_nmo", [0, 2000, 2000, 0])):
        export_variables({tmp_path / "a.sgy": name}, dataset)
        assert plainly_read(tmp_path / "a.sgy")[0][0].tolist() == expected


def test_a_stack_has_shotpoints_fold_and_its_zone(tmp_path):
    dataset, path = section(3, "time", 0.002 * np.arange(2), epsg=32733), tmp_path / "a.sgy"
    dataset["fold"] = ("cmp", "time"), [[0, 0], [12.2, 30.7], [1e6, 5]]
    write_dataset(tmp_path / "a.nc", dataset)
    export_variables({path: "image"}, read_dataset(tmp_path / "a.nc"))
    assert fields(path, 197, 201, 33) == [[1, 2, 3], [1, 1, 1], [0, 31, 32767]]
    assert fields(path, 3213, 3215, 3227, 3229) == [1, 0, 1, 4]
    assert "UTM zone 33S on WGS 84 (EPSG:32733)" in text(path)
    export_variables({path: "image"}, section(3, "time", 0.002 * np.arange(2)))
    assert "UTM" not in text(path)


def test_corrected_traces_state_their_statics_and_ensembles(write, tmp_path):
    line, path = CLEAN.with_fields({99: -40, 101: -20, 109: -25, 215: -10}), tmp_path / "a.sgy"
    survey = load(write(line.segy(binary={3501: ("H", 256)})), steps={"field_statics": True})
    delay = np.linspace(-0.0052, 0.0052, 96)
    survey = replace(survey, traces=survey.traces.assign(delay=delay), grid=survey.grid._replace(epsg=32632))
    write_prestack(path, survey, corrected_traces(survey), [])
    statics, shots, cdp, in_cdp = fields(path, 103, 197, 21, 25)
    assert statics == np.rint(-6 - 1e3 * delay).tolist()
    assert shots == survey.traces["shot"].tolist()
    assert in_cdp == [cdp[: n + 1].count(number) for n, number in enumerate(cdp)]
    assert fields(path, 3213, 3227, 3229) == [max(in_cdp), max(in_cdp), 2] and max(in_cdp) == 4
    assert "UTM zone 32N" in text(path)

    data, time = plainly_read(path)
    arrival = np.hypot(0.16, 2 * survey.traces["half_offset"] / 2500) - 0.0025 - 0.006 - delay
    expected = ricker(time[50:] / 1e3 - arrival.to_numpy()[:, None], 45)
    assert np.std(data[:, 50:] - expected) < 0.015

    gathers = gather_geometry(with_statics_applied(survey), GathersConfig())
    write_prestack(path, gathers, gathers.data, [])
    assert fields(path, 103) == [statics]


def test_results_of_the_first_release_export(tmp_path):
    results, path = unpack("0.1.0", tmp_path) / "results" / "line", tmp_path / "a.sgy"
    for file, name in (("stack", "stack"), ("velocity", "velocity"), ("prestack", "gathers")):
        variable = (dataset := read_dataset(results / f"{file}.nc"))[name]
        export_variables({path: name}, dataset)
        data, axis = plainly_read(path)
        own = slice(-variable.shape[-1], None)
        np.testing.assert_allclose(axis[own], dataset.get("depth", 1e3 * dataset.get("time", 0)), atol=1e-6)
        np.testing.assert_array_equal(data[:, own].ravel(), variable.to_numpy().astype("f4").ravel())
    survey = read_survey(results / "traces/samples.npy", results / "traces/geometry.npz")
    write_prestack(path, survey, survey.data, [])
    np.testing.assert_array_equal(plainly_read(path)[0], survey.data)


def test_gathers(tmp_path):
    dataset = section(9, "depth", np.arange(5.0))
    dataset["gathers"] = ("gather", "offset", "depth"), np.arange(30.0).reshape(2, 3, 5)
    dataset = dataset.assign_coords(
        gather_x=("gather", dataset["x"].to_numpy()[[2, 7]]), offset=[50, 150, 250]
    )
    export_variables({tmp_path / "a.sgy": "gathers"}, dataset)
    traces = read_traces(tmp_path / "a.sgy")
    np.testing.assert_array_equal(traces.data.ravel(), np.arange(30))
    assert traces.headers["cdp"].tolist() == [3, 3, 3, 8, 8, 8]
    assert traces.headers["offset"].tolist() == [50, 150, 250] * 2
    assert fields(tmp_path / "a.sgy", 3213, 3227, 3229, 25) == [3, 3, 2, [1, 2, 3] * 2]


def test_cube(tmp_path):
    cube, bins = np.arange(60.0).reshape(3, 4, 5), ("inline", "crossline")
    places = {"easting": (bins, cube[..., 0]), "northing": (bins, cube[..., 1]), "time": 0.004 * np.arange(5)}
    export_variables({tmp_path / "a.sgy": "stack"}, xr.Dataset({"stack": ((*bins, "time"), cube)}, places))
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


NO_ROOM = """
import errno, resource, signal, sys
import numpy as np
from crs.io.export.segy_writer import write_segy

signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for room in (100, 3400, 5000, 3600 + 100 * 640 - 10):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    try:
        write_segy(sys.argv[1], np.ones((100, 100)), 0, 0.004, {"shot": 1})
    except OSError as error:
        print(errno.errorcode[error.errno])
"""


@pytest.mark.skipif(not hasattr(signal, "SIGXFSZ"), reason="needs a limit on the size of files")
def test_running_out_of_room_anywhere_gives_the_cause_and_no_file(tmp_path):
    output = subprocess.check_output([sys.executable, "-c", NO_ROOM, tmp_path / "a.sgy"], text=True)
    assert output.split() == ["EFBIG"] * 4
    assert not list(tmp_path.iterdir())
