from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from field_files import CLEAN, EAST, NORTH, PLACES, assert_same, crew, load, pairs

from crs.core.messages import CrsError
from crs.geometry import survey_from_arrays
from crs.geometry.projection import to_degrees, to_utm

F = CLEAN.fields
SOURCE, RECEIVER = pairs()
BARE = CLEAN.with_fields(dict.fromkeys([*PLACES, 37, 41, 45], 0))


def scaled(factor, fields=PLACES):
    return {byte: F[byte] * factor for byte in fields}


def test_the_clean_line(write, caplog):
    survey = load(write(CLEAN.segy()))
    traces, grid = survey.traces, survey.grid
    assert not caplog.text
    assert (grid.easting, grid.northing, grid.azimuth) == pytest.approx(
        (EAST, NORTH, 36.8699), abs=1e-3, rel=0
    )
    assert (grid.first_x, grid.size_x, grid.count_x) == (30, 5, 41)
    rows = 12 * (traces["shot"] - 101) + traces["channel"] - 1
    np.testing.assert_array_equal(survey.data, CLEAN.data[rows])
    np.testing.assert_allclose(traces["half_offset"], (RECEIVER - SOURCE)[rows] / 2)
    np.testing.assert_allclose(grid.x[traces["cmp"]], (RECEIVER + SOURCE)[rows] / 2)
    np.testing.assert_allclose(survey.stations["x"][traces["receiver"]], RECEIVER[rows], atol=1e-6)
    assert (np.diff(1000 * traces["cmp"] + traces["half_offset"].abs()) > -1e-6).all()
    assert set(survey.stations["kind"][traces["source"]]) == {"source"}
    assert traces[["first_live", "last_live", "delay"]].drop_duplicates().to_numpy().tolist() == [[0, 119, 0]]


def test_any_trace_order_and_arrays(write, clean):
    assert_same(load(write(CLEAN.rows(np.r_[0, np.random.default_rng(0).permutation(95) + 1]).segy())), clean)
    names = {73: "source_easting", 77: "source_northing", 81: "receiver_easting", 85: "receiver_northing"}
    names |= {45: "source_elevation", 41: "receiver_elevation"}
    headers = pd.DataFrame({name: np.rint(F[byte]) / 100 for byte, name in names.items()})
    assert_same(survey_from_arrays(CLEAN.data, headers.assign(shot=F[9]), 0, 0.002), clean)


def test_shot_in_the_other_direction(write, clean):
    survey = load(write(CLEAN.rows(slice(None, None, -1)).segy()))
    assert survey.grid.azimuth == pytest.approx(clean.grid.azimuth + 180)
    both = survey.traces.merge(clean.traces, on=["shot", "channel"])
    np.testing.assert_allclose(both["x_x"], 260 - both["x_y"], atol=1e-6)
    np.testing.assert_allclose(both["half_offset_x"], -both["half_offset_y"])


@pytest.mark.parametrize("reach", [range(3, 15), range(-14, -2), [1]])
def test_end_on_spreads(write, reach):
    survey = load(write(crew(*pairs(12, reach)).segy()))
    assert survey.grid.size_x == (5 if len(reach) > 1 else 20)
    np.testing.assert_allclose(survey.grid.x[survey.traces["cmp"]], survey.traces["x"], atol=1e-6)
    assert set(np.sign(survey.traces["half_offset"])) == {np.sign(reach[0])}


def test_a_gap_keeps_its_empty_bins(write):
    survey = load(write(crew(np.r_[SOURCE, SOURCE + 400], np.r_[RECEIVER, RECEIVER + 400]).segy()))
    assert (survey.grid.size_x, survey.grid.count_x) == (5, 121)
    assert not survey.traces["cmp"].between(41, 79).any()


def test_a_crooked_line_keeps_true_offsets(write):
    def side(x):
        return 25 * np.cos(2 * np.pi * x / 250)

    source, receiver = pairs(45)
    survey = load(write(crew(source, receiver, side=side).segy()))
    true = np.hypot(receiver - source, side(receiver) - side(source))
    np.testing.assert_allclose(np.sort(2 * survey.traces["half_offset"].abs()), np.sort(true), atol=0.02)
    assert np.abs(survey.grid.x[survey.traces["cmp"]] - survey.traces["x"]).max() < 0.3
    assert survey.traces["y"].abs().max() == pytest.approx(25, abs=2)


def test_a_sharp_bend_is_a_line_with_a_warning(write, caplog):
    load(write(crew(*pairs(45), side=lambda x: np.abs(x - 500)).with_fields({37: 0}).segy()))
    assert "very crooked" in caplog.text


@pytest.mark.parametrize(("lines", "stations"), [(2, 40), (4, 30), (12, 12)])
def test_3d_is_recognised(caplog, lines, stations):
    shot_x, shot_y, x, y = np.meshgrid(
        [50, 150], [5, 25, 45], 10 * np.arange(stations), 60 / lines * np.arange(lines)
    )
    names = ["source_easting", "source_northing", "receiver_easting", "receiver_northing"]
    headers = pd.DataFrame(dict(zip(names, (v.ravel() for v in (shot_x, shot_y, x, y)), strict=True)))
    data = np.resize(CLEAN.data, (len(headers), 120))
    if stations > 2 * lines:
        survey_from_arrays(data, headers, 0, 0.002)
        assert "swath" in caplog.text
        headers[names[1::2]] *= 5
    with pytest.raises(CrsError, match="3-D survey.*dimensions: 3"):
        survey_from_arrays(data, headers, 0, 0.002)


def test_half_metre_positions_in_whole_metre_fields(write):
    source, receiver = pairs(40, spacing=12.5)
    line = crew(source, receiver)
    survey = load(
        write(line.with_fields({71: 1} | {byte: line.fields[byte] / 100 for byte in PLACES}).segy())
    )
    assert survey.grid.size_x == pytest.approx(6.25, abs=0.002)
    np.testing.assert_array_equal(survey.traces["cmp"], np.sort((source + receiver) / 12.5 - 6))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (scaled(0.01) | {71: 0}, ""),
        (scaled(0.005) | {71: 2}, ""),
        (scaled(np.resize([1, 0.1, 0.01], 96)) | {71: np.resize([-100, -10, 1], 96)}, ""),
        ({71: 0}, "contradicts the offsets"),
        ({71: 100}, "contradicts the offsets"),
        ({71: 100, 69: 100}, "rescaled too"),
        ({71: 0, 69: 0}, "rescaled too"),
        ({71: np.resize([-100, 0], 96)}, "contradicts the offsets"),
        (scaled(0.01) | {71: 32}, "contradicts the offsets"),
        ({37: np.arange(96) ** 2}, "offsets disagree"),
        ({89: 3}, "as lengths they match"),
        ({49: 900_000}, "depths up to 9,000 m"),
    ],
)
def test_scalars(write, caplog, clean, changes, warning):
    assert_same(load(write(CLEAN.with_fields(changes).segy())), clean)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


@pytest.mark.parametrize(
    ("changes", "cause", "remedy"),
    [
        (scaled(0.01), "100 times.*`input.coordinate_scalar` to 1 if", {"coordinate_scalar": 1}),
        (scaled(100, [37]), "100 times.*or to -100 if", {"coordinate_scalar": -100}),
        ({69: 1}, "elevations reach.*elevation_scalar", {"elevation_scalar": -100}),
        ({69: 0} | {byte: F[byte] - 19_000 for byte in (41, 45)}, "slopes.*elevation_scalar", None),
        (scaled(1 / 0.3048, [*PLACES, 41, 45]), "one is in feet", {"units": "feet"}),
        ({73: np.where(np.arange(96) == 7, 5, F[73])}, "source of trace 8 is at", None),
    ],
)
def test_contradictions_that_need_the_user(write, clean, changes, cause, remedy):
    path = write(CLEAN.with_fields(changes).segy())
    with pytest.raises(CrsError, match=cause):
        load(path)
    if remedy:
        assert_same(load(path, **remedy), clean, metres=0.01)


def test_feet(write, clean):
    feet = CLEAN.with_fields(scaled(1 / 0.3048, [*PLACES, 37, 41, 45]))
    assert_same(load(write(feet.segy(binary={3255: ("h", 2)}))), clean, metres=0.01)
    assert_same(load(write(feet.segy()), units="feet"), clean, metres=0.01)


def test_utm_against_known_points():
    assert to_utm(np.array(9.0), np.array(0.0), 32, False) == pytest.approx((500_000, 0))
    # 0.9996 times the WGS 84 meridian arc to 45 degrees, 4,984,944.378 m.
    assert to_utm(np.array(9.0), np.array(-45.0), 32, True)[1] == pytest.approx(
        1e7 - 4_982_950.400, abs=0.002
    )
    assert to_utm(np.array(0.0), np.array(0.0), 31, False)[0] == pytest.approx(166_021.443, abs=0.002)
    assert to_degrees(np.array(-123_045.0), "dms") == pytest.approx(-12.5125)


@pytest.mark.parametrize(
    ("code", "scalar", "per_degree"), [(2, -1000, 3.6e6), (0, -1000, 3.6e6), (3, -10_000, 1e7)]
)
def test_angles_are_projected(write, caplog, clean, code, scalar, per_degree):
    angles = {}
    for byte, x in ((73, SOURCE), (81, RECEIVER)):  # metres in a degree at 45 north
        angles |= {byte: per_degree * (9 + 0.6 * x / 78_847), byte + 4: per_degree * (45 + 0.8 * x / 111_132)}
    path, keys = write(CLEAN.with_fields(angles | {71: scalar, 89: code}).segy()), {}
    if code == 3:
        with pytest.raises(CrsError, match="said to be degrees"):
            load(path)
        keys = {"coordinate_scalar": -1e7}
    found = load(path, **keys)
    np.testing.assert_array_equal(found.traces["cmp"], clean.traces["cmp"])
    assert found.traces["half_offset"].max() == pytest.approx(30, abs=0.04)
    assert "zone 32N" in caplog.text


def test_degrees_that_nothing_confirms_are_refused(write):
    angles = {
        73: 9e7 + 70 * SOURCE,
        77: 45e7 + 70 * SOURCE,
        81: 9e7 + 70 * RECEIVER,
        85: 45e7 + 70 * RECEIVER,
    }
    with pytest.raises(CrsError, match="look like degrees"):
        load(write(CLEAN.with_fields(angles | {37: 0}).segy()), coordinate_scalar=-1e7)


def test_empty_coordinates(write):
    with pytest.raises(
        CrsError, match=r"bytes 73, 77.*bytes 81, 85.* are zero.*geometry.shots.*geometry.sps"
    ):
        load(write(BARE.segy()))
    with pytest.raises(CrsError, match=r"coordinates receiver x and y \(bytes 81, 85\) are zero"):
        load(write(CLEAN.with_fields({81: 0, 85: 0}).segy()))
    with pytest.raises(CrsError, match="stacked section"):
        load(write(CLEAN.with_fields({81: F[73], 85: F[77], 37: 0}).segy()))


def test_some_positions_and_elevations_missing(write, caplog, clean):
    lost = np.arange(96) == 30
    changes = {81: F[81] * ~lost, 85: F[85] * ~lost, 41: F[41] * (RECEIVER != 130), 45: 0}
    survey = load(write(CLEAN.with_fields(changes).segy()))
    assert len(survey.traces) == 95
    np.testing.assert_allclose(survey.stations["elevation"], clean.stations["elevation"], atol=0.1)
    assert "no source or receiver coordinates" in caplog.text and "no elevation" in caplog.text


def test_ground_at_sea_level_is_not_missing(write, caplog):
    survey = load(write(crew(SOURCE, RECEIVER, height=lambda x: np.maximum(x - 100, 0) / 10).segy()))
    np.testing.assert_allclose(
        survey.stations["elevation"], np.maximum(survey.stations["x"] - 100, 0) / 10, atol=1e-6
    )
    assert not caplog.text


def test_buried_sources(write, clean):
    survey = load(write(CLEAN.with_fields({49: 750}).segy()))
    np.testing.assert_allclose(survey.traces["source_elevation"], clean.traces["source_elevation"] - 7.5)
    np.testing.assert_allclose(survey.stations["elevation"], clean.stations["elevation"])


def test_other_header_bytes(write, clean):
    moved = {181: F[73], 73: 0, 95: F[9], 9: 0, 201: (F[45] / 100).astype(">f4").view(">i4"), 45: 0}
    line = CLEAN.with_fields(moved | {41: F[41] / 100, 69: 1})
    places = {"source_easting": 181, "shot": [95, "int16"], "source_elevation": [201, "float32"]}
    found = load(write(line.segy()), header_bytes=places)
    assert_same(found, clean, metres=0.005, ignore=["receiver_elevation"])


@pytest.mark.parametrize(
    ("numbers", "warning"), [(0, "no shot numbers"), (7, "repeat"), (9000 - 3 * F[9], "")]
)
def test_shot_numbers(write, caplog, clean, numbers, warning):
    assert_same(load(write(CLEAN.with_fields({9: numbers, 13: 0}).segy())), clean, ignore=["shot"])
    assert warning in caplog.text


def test_a_repeated_shot_adds_fold_but_no_station(write, caplog, clean):
    survey = load(write(CLEAN.rows(np.r_[0:96, 24:36]).segy()))
    assert (len(survey.traces), len(survey.stations), survey.grid) == (108, len(clean.stations), clean.grid)
    assert "1 shots repeat" in caplog.text


def test_auxiliary_and_marked_traces(write, caplog, clean):
    line, extra = CLEAN.rows(np.r_[0:3, 0:96]), np.arange(99) < 3
    line = line.with_fields({29: np.r_[4, 6, 2, np.ones(96)]} | {b: line.fields[b] * ~extra for b in PLACES})
    assert_same(load(write(line.segy())), clean)
    assert "2 traces that are marked as auxiliary" in caplog.text and "marked as dead" in caplog.text


@pytest.mark.parametrize("offset", [F[37], -F[37], np.abs(F[37])])
def test_cdp_numbers_and_offsets(write, clean, offset):
    path = write(
        CLEAN.with_fields(dict.fromkeys(PLACES, 0) | {21: (SOURCE + RECEIVER) / 10 + 500, 37: offset}).segy()
    )
    with pytest.raises(CrsError, match="cdp_spacing"):
        load(path)
    assert_same(load(path, {"cdp_spacing": 5}), clean)


def test_rounded_offsets_still_give_shared_stations(write, caplog):
    source, receiver = pairs(spacing=12.5)
    line = crew(source, receiver).with_fields(dict.fromkeys(PLACES, 0) | {21: (source + receiver) / 12.5})
    assert len(load(write(line.segy()), {"cdp_spacing": 6.25}).stations) == 8 + 27
    assert not caplog.text
    load(write(line.segy()), {"cdp_spacing": 3})
    assert "Check `geometry.cdp_spacing`" in caplog.text


def test_cdp_coordinates_and_offsets(write, clean):
    midpoints = {181: (F[73] + F[81]) / 2, 185: (F[77] + F[85]) / 2}
    assert_same(load(write(CLEAN.with_fields(dict.fromkeys(PLACES, 0) | midpoints).segy())), clean)


def test_bin_size(write):
    survey = load(write(CLEAN.segy()), {"bin_size": 10})
    assert survey.grid.size_x == 10
    np.testing.assert_allclose(
        np.abs(survey.grid.x[survey.traces["cmp"]] - survey.traces["x"]), 2.5, atol=1e-6
    )
    with pytest.raises(CrsError, match="limit is 100,000"):
        load(write(CLEAN.segy()), {"bin_size": 1e-9})


def test_a_tenfold_smaller_line(write, clean):
    small = load(
        write(replace(CLEAN, interval=200).with_fields({69: -1000, 71: -1000, 37: F[37] / 10}).segy())
    )
    assert (small.grid.size_x, small.frequency) == pytest.approx((0.5, 10 * clean.frequency))
    np.testing.assert_array_equal(small.data, clean.data)
