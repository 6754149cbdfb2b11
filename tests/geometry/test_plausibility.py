"""Positions, elevations and shot numbers that cannot be right, and odd ones that can."""

import numpy as np
import pytest
from field_files import CLEAN, PLACES, assert_same, crew, load, pairs, seg2, to_ibm

from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.core.messages import CrsError
from crs.io.traces.ingest import ingest, read_index, write_index

F = CLEAN.fields
SOURCE, RECEIVER = pairs()
NO_PLACES = dict.fromkeys(PLACES, 0)


def geometry(path, config=None, **keys):
    return ingest(InputConfig(path=path, **keys), GeometryConfig(**config or {}))[1]


def tables(write, shot=lambda x: f"{x},0,100", receiver=lambda x: f"{x},0,100", headings=("x,y", "x,y")):
    """The `geometry` section for a fixed spread of twelve channels, from a row's text at each x."""
    shots = [f"{101 + n},{shot(5 + 10 * n)}" for n in range(8)]
    receivers = [f"{1 + n},{receiver(10 * n)}" for n in range(12)]
    return {
        "shots": write("\n".join([f"shot,{headings[0]},elevation", *shots]), "shots.csv"),
        "receivers": write("\n".join([f"station,{headings[1]},elevation", *receivers]), "receivers.csv"),
    }


def bits(values):
    return np.asarray(values).astype("f4").view("i4")


def angles(x, per_degree):
    """Longitude and latitude along the clean line, moved to 45 degrees north."""
    return per_degree * (9 + 0.6 * x / 78_847), per_degree * (45 + 0.8 * x / 111_132)


@pytest.mark.parametrize(
    "null",
    [-999_900, -99_900, -99_925, -9999, -999, 9_999_900, 99_900, -32768, 2**31 - 1, -(2**31), -123_400],
)
def test_null_elevations_in_headers(write, caplog, clean, null):
    changes = {41: np.where(RECEIVER == 130, null, F[41]), 45: np.where(SOURCE == 100, null, F[45])}
    stations = geometry(write(CLEAN.with_fields(changes).segy())).stations
    np.testing.assert_allclose(stations["elevation"], clean.stations["elevation"], atol=0.1)
    assert f"1 more stations have no elevation ({null / 100:g})" in caplog.text


@pytest.mark.parametrize(("null", "unit"), [(-9999, None), (-999, "feet"), (1e30, None), (-99.9, None)])
def test_null_elevations_in_tables(write, caplog, null, unit):
    config = tables(write, receiver=lambda x: f"{x},0,{null if x == 70 else 100}")
    stations = geometry(write(CLEAN.segy()), config, units=unit).stations
    np.testing.assert_allclose(stations["elevation"], 30.48 if unit else 100)
    assert "receivers.csv: the receiver at" in caplog.text


@pytest.mark.parametrize("nulls", [[0], [-9999], [0, -99_900, -999_900]])
def test_a_long_run_of_missing_elevations(write, nulls):
    source, receiver = pairs(40)
    line = crew(source, receiver, height=lambda x: 50 + 0 * x)
    changes = {
        byte: np.where((x > 100) & (x < 800), np.take(nulls, x.astype(int) // 10, mode="wrap"), 5000)
        for byte, x in ((45, source), (41, receiver))
    }
    np.testing.assert_allclose(geometry(write(line.with_fields(changes).segy())).stations["elevation"], 50)


def test_no_elevation_at_all(write, caplog):
    found = geometry(write(CLEAN.with_fields({41: -9999, 45: -9999, 69: 1}).segy()))
    assert not found.stations["elevation"].any() and "taken to be level" in caplog.text


@pytest.mark.parametrize(
    "height",
    [
        lambda x: 986 + x / 10,
        lambda x: 99.9 + 0 * x,
        lambda x: 999 + 0 * x,
        lambda x: -112 + x / 10,
        lambda x: -420 + 0 * x,
        lambda x: -1500 + x / 10,
        lambda x: np.where(x > 130, 160, 100),
        lambda x: np.where(x > 130, 100, 99.9),
    ],
)
def test_real_ground_is_left_alone(write, caplog, height):
    stations = geometry(write(crew(SOURCE, RECEIVER, height).segy())).stations
    np.testing.assert_allclose(stations["elevation"], height(stations["x"].round(3)), atol=0.01)
    assert not caplog.text


def test_a_mistyped_elevation_is_named(write, caplog):
    geometry(write(CLEAN.segy()), tables(write, receiver=lambda x: f"{x},0,{1002 if x == 70 else 100.2}"))
    assert "receiver at (70.0, 0.0) has the elevation 1002 m" in caplog.text


def test_null_depths_and_positions(write, caplog):
    lost = np.arange(96) == 30
    changes = {byte: np.where(lost, -999_900, F[byte]) for byte in (81, 85)}
    found = geometry(write(CLEAN.with_fields(changes | {49: np.where(SOURCE == 100, -99_900, 600)}).segy()))
    assert len(found.traces) == 95
    assert set(found.stations.query("kind == 'source'")["depth"]) == {6}
    assert "no depth (-999)" in caplog.text


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({71: 100}, "around the Earth"),
        ({byte: F[byte] - F[byte].min() + 1 for byte in PLACES} | {71: 100}, "no wave can reach 100%"),
    ],
)
def test_a_scalar_that_no_offsets_contradict(write, clean, changes, cause):
    path = write(CLEAN.with_fields(changes | {37: 0}).segy())
    with pytest.raises(CrsError, match=f"{cause}.*input.coordinate_scalar"):
        geometry(path)
    assert geometry(path, coordinate_scalar=-100).grid.size_x == 5


def test_a_spread_too_short_for_its_geophones(write, caplog):
    geometry(write(CLEAN.with_fields({71: -10_000, 37: 0, 41: 0, 45: 0}).segy()))
    assert "longest offset is only 0.6 m. Check `input.coordinate_scalar`" in caplog.text


def test_the_remedy_suits_the_source_of_the_positions(write):
    config = tables(write, lambda x: f"{1000 * x},0,100", lambda x: f"{1000 * x},0,100")
    with pytest.raises(CrsError, match="receivers.csv: offsets run.*coordinates in these files"):
        geometry(write(CLEAN.segy()), config)


@pytest.mark.parametrize(("scalar", "offset"), [(1, 0), (0, F[37]), (-100, F[37])])
def test_floats_in_integer_fields(write, scalar, offset):
    floats = {byte: bits(F[byte] / 100) for byte in PLACES}
    path = write(CLEAN.with_fields(floats | {71: scalar, 37: offset}).segy())
    with pytest.raises(CrsError, match=r"IEEE floats.*input.header_bytes: \{source_easting: \[73, float32"):
        geometry(path)
    names = ["source_easting", "source_northing", "receiver_easting", "receiver_northing"]
    moved = {name: [byte, "float32"] for name, byte in zip(names, PLACES, strict=True)}
    assert geometry(path, header_bytes=moved, coordinate_scalar=1).grid.size_x == 5


def test_floats_that_nothing_confirms_and_integers_that_resemble_them(write, caplog):
    large = {byte: 1.1e9 + 10 * (F[byte] - F[byte].min()) for byte in PLACES}
    geometry(write(CLEAN.with_fields(large | {71: -1000, 37: 0}).segy()))
    assert not caplog.text
    geometry(write(CLEAN.with_fields({byte: bits(F[byte] / 100) for byte in PLACES} | {37: 0}).segy()))
    assert "IEEE floats" in caplog.text
    with pytest.raises(CrsError, match="ibm32"):
        geometry(write(CLEAN.with_fields({byte: to_ibm(F[byte] / 100) for byte in PLACES} | {71: 1}).segy()))


def in_degrees(x):
    return "{:.7f},{:.7f},100".format(*angles(x, 1))


@pytest.mark.parametrize("metres", [lambda x: f"{500_000 + x},4983000,100", lambda x: f"{x},0,100"])
@pytest.mark.parametrize("degrees_first", [True, False])
def test_one_table_in_degrees_and_one_in_metres(write, metres, degrees_first):
    rows = (in_degrees, metres) if degrees_first else (metres, in_degrees)
    with pytest.raises(CrsError, match="look like degrees.*others like metres"):
        geometry(write(CLEAN.segy()), tables(write, *rows))


def test_some_shots_in_arc_seconds(write):
    late = np.arange(96) >= 48
    seconds = dict(zip(PLACES, [*angles(SOURCE, 360_000), *angles(RECEIVER, 360_000)], strict=True))
    changes = {byte: np.where(late, seconds[byte], F[byte]) for byte in PLACES} | {89: 1 + late}
    with pytest.raises(CrsError, match="angles, such as the source of trace 49"):
        geometry(write(CLEAN.with_fields(changes).segy()))


def test_a_long_line_in_unlabelled_degrees(write):
    config = tables(write, lambda x: in_degrees(60 * x), lambda x: in_degrees(60 * x + 70_000 * (x > 60)))
    with pytest.raises(CrsError, match="look like degrees. Set `input.coordinate_units`"):
        geometry(write(CLEAN.segy()), config)


def test_a_small_local_grid_is_not_degrees(write, caplog):
    config = tables(write, lambda x: f"{10 + x / 40},20,100", lambda x: f"{10 + x / 40},20,100")
    assert geometry(write(CLEAN.segy()), config).grid.size_x == 0.125
    assert not caplog.text


def test_cdp_coordinates_in_arc_seconds(write, tmp_path, clean):
    east, north = angles((SOURCE + RECEIVER) / 2, 3.6e6)
    path = write(CLEAN.with_fields(NO_PLACES | {181: east, 185: north, 71: -1000, 89: 2}).segy())
    survey = load(path)
    np.testing.assert_array_equal(survey.traces["cmp"], clean.traces["cmp"])
    assert (survey.grid.size_x, survey.grid.easting) == pytest.approx((5, 500_000), abs=0.1)
    assert survey.grid.coordinates()["easting"][2]["epsg"] == 32632
    write_index(tmp_path / "index.npz", *ingest(InputConfig(path=path), GeometryConfig()))
    assert read_index(tmp_path / "index.npz", InputConfig(path=path))[1].grid == survey.grid


def test_cdp_coordinates_in_unlabelled_degrees(write):
    east, north = angles((SOURCE + RECEIVER) / 2, 1e7)
    with pytest.raises(CrsError, match="look like degrees"):
        geometry(write(CLEAN.with_fields(NO_PLACES | {181: east, 185: north}).segy()), coordinate_scalar=-1e7)


@pytest.mark.parametrize(("number", "channels", "files"), [(0, 0, 3), (0, 1, 3), (7, 1, 3), (0, 1, 1)])
def test_firings_at_one_source_stay_apart(write, number, channels, files):
    receiver = np.add.outer([5.0, 10, 20], 2 * np.arange(12)).ravel()
    line = crew(0 * receiver, receiver).with_fields({9: number, 13: channels * np.tile(range(1, 13), 3)})
    parts = np.split(np.arange(36), files)
    found = geometry([write(line.rows(rows).segy(), f"{rows[0]}.sgy") for rows in parts])
    assert found.traces["record"].tolist() == [0] * 12 + [1] * 12 + [2] * 12


def test_a_numbered_shot_in_two_files_is_one(write, caplog, clean):
    halves = [CLEAN.rows(np.flatnonzero((F[13] > 6) == far)) for far in (False, True)]
    assert_same(load([write(half.segy(), f"{n}.sgy") for n, half in enumerate(halves)]), clean)
    assert not caplog.text


@pytest.mark.parametrize(("config", "field"), [({}, "RECEIVER_LOCATION"), ({"cdp_spacing": 5}, "CDP_NUMBER")])
def test_messages_about_seg2_name_its_keywords(write, config, field):
    path = write(seg2(list(CLEAN.data[:12]), lambda n: ["SAMPLE_INTERVAL 0.002"]), "1.sg2")
    with pytest.raises(CrsError, match=field) as error:
        geometry(path, config)
    assert "byte" not in str(error.value).replace(str(path), "")


def test_null_elevations_in_sps(write, caplog):
    def point(kind, number, x, elevation):
        return f"{kind}{1:10.2f}{number:10.2f}  1".ljust(46) + f"{5e5 + x:9.1f}{5e6:10.1f}{elevation:6.0f}"

    sources = [point("S", 1 + n, 5 + 10 * n, 100) for n in range(8)]
    receivers = [point("R", 1 + n, 10 * n, -9999 if n == 7 else 100) for n in range(12)]
    spread = f"1{1:5d}{12:5d}1{1:10.2f}{1:10.2f}{12:10.2f}1"
    relations = [f"X{1:6d}{101 + n:8d}11{1:10.2f}{1 + n:10.2f}{spread}" for n in range(8)]
    files = {"a.sps": sources, "a.rps": receivers, "a.xps": relations}
    sps = [write("\n".join(lines), name) for name, lines in files.items()]
    assert set(geometry(write(CLEAN.segy()), {"sps": sps}).stations["elevation"].round(6)) == {100}
    assert "(500070.0, 5000000.0) has no elevation (-9999)" in caplog.text
