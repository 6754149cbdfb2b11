"""Lines that follow roads."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from field_files import ricker
from workflow.harness import crs as run

import crs
from crs.cli.init import init
from crs.config.geometry import GeometryConfig
from crs.config.load import load_config
from crs.config.stack import StackConfig
from crs.config.surface import SurfaceConfig
from crs.core.curves import curve_to_map
from crs.datum.floating import floating_datum
from crs.geometry.binning import bin_traces
from crs.geometry.crooked import shortening
from crs.geometry.line import NotALine
from crs.io.export.segy_writer import write_segy
from crs.modelling import demo_volume
from crs.search.planning import make_plan

ROADS = {
    "straight": [(0, 0), (1200, 1600)],
    "right_angle": [(0, 0), (1000, 0), (1000, 1000)],
    "u": [(0, 0), (700, 0), (700, 600), (0, 600)],
}
LENGTH, VELOCITY, DEPTH = 2000, 2000.0, 250.0


def along(road, scale=1.0):
    """Split spreads of 300 m, with receivers every 20 m."""
    pairs = [(s, r) for s in range(10, LENGTH, 40) for r in range(0, LENGTH + 1, 20) if abs(s - r) < 300]
    headers = pd.DataFrame({"shot": [1 + source // 40 for source, _ in pairs]})
    for kind, x in zip(("source", "receiver"), np.transpose(pairs), strict=True):
        easting, northing = curve_to_map(np.array(ROADS[road], float), x, 0)
        headers[f"{kind}_easting"], headers[f"{kind}_northing"] = (
            5e5 + scale * easting,
            4e6 + scale * northing,
        )
        headers[f"{kind}_elevation"] = 10.0
    return headers.assign(channel=headers.groupby("shot").cumcount() + 1)


def offsets(headers):
    return np.hypot(
        *(headers[f"receiver_{axis}"] - headers[f"source_{axis}"] for axis in ("easting", "northing"))
    )


@pytest.mark.parametrize("scale", [0.05, 1, 10])
@pytest.mark.parametrize("road", ROADS)
def test_a_line_keeps_its_length_and_its_offsets(road, scale):
    headers = along(road, scale)
    traces, stations, grid = bin_traces(headers, GeometryConfig(crooked=True))
    assert np.ptp(stations["x"]) == pytest.approx(scale * LENGTH, rel=0.07 if road == "u" else 0.04)
    assert grid.size_x == pytest.approx(10 * scale, rel=0.05) and traces["x"][0] < 20 * scale
    np.testing.assert_allclose(2 * traces["half_offset"].abs(), offsets(headers))
    assert (shortening(grid) > 0.2) == (road != "straight") and np.bincount(traces["cmp"]).all()
    easting, _ = grid.to_map(traces["x"].to_numpy(), traces["y"].to_numpy())
    np.testing.assert_allclose(
        easting, (headers["source_easting"] + headers["receiver_easting"]) / 2, atol=scale
    )


def test_a_swath_of_two_lines_does_not_bend():
    line = along("straight")
    beside = line.assign(receiver_easting=line["receiver_easting"] + 50, channel=line["channel"] + 100)
    geometry = bin_traces(pd.concat([line, beside], ignore_index=True), GeometryConfig(crooked=True))
    assert shortening(geometry.grid) < 0.005


def test_an_area_is_no_crooked_line():
    with pytest.raises(NotALine):
        bin_traces(demo_volume().headers(), GeometryConfig(crooked=True))


@pytest.fixture(scope="module")
def bend(tmp_path_factory):
    """A level reflector under a right angle."""
    folder, headers, time = tmp_path_factory.mktemp("bend"), along("right_angle"), 0.004 * np.arange(130)
    data = ricker(time - np.hypot(2 * DEPTH, offsets(headers).to_numpy())[:, None] / VELOCITY, 25)
    data += 0.2 * np.random.default_rng(0).standard_normal(data.shape)
    write_segy(folder / "bend.sgy", data.astype(np.float32), 0.0, 0.004, headers)
    return folder


def test_the_users_curve_and_limit_are_obeyed(bend, caplog):
    (bend / "road.csv").write_text("easting,northing\n501000,4001000\n501000,4000000\n500000,4000000\n")
    geometry = {"crooked": bend / "road.csv", "max_scatter": 30}
    survey = crs.load_survey(bend / "bend.sgy", geometry=geometry, near_surface_velocity=VELOCITY)
    assert np.ptp(survey.stations["x"]) == pytest.approx(LENGTH, abs=1)
    assert survey.grid.to_map(500.0) == pytest.approx((501_000, 4_000_500))
    assert survey.traces["y"].abs().max() <= 30 and "max_scatter" in caplog.text


@pytest.mark.parametrize("limit", [None, 10])
def test_cross_dip_is_warned_of_where_the_midpoints_scatter(bend, caplog, limit):
    geometry = {"crooked": True, "max_scatter": limit}
    survey = crs.load_survey(bend / "bend.sgy", geometry=geometry)
    make_plan(survey, floating_datum(survey, VELOCITY, SurfaceConfig()), StackConfig(frequency=60))
    places = re.search(r"across the line, within x = ([\d,]+) to ([\d,]+) m", caplog.text)
    assert (places is None) == bool(limit)
    assert limit or all(800 < float(x.replace(",", "")) < 1150 for x in places.groups())


def test_init_follows_the_bend_and_a_level_reflector_is_imaged_level(bend):
    init(
        [str(bend / "bend.sgy")],
        bend / "bend.yaml",
        ["statics.iterations=0", "velocity.updates=0", "stack.max_dips=1"],
    )
    assert load_config(bend / "bend.yaml").geometry.crooked is True
    run(bend, "run", "bend.yaml", "migrate", "--cores", "1")
    for name in ("poststack", "prestack"):
        image = xr.load_dataset(bend / f"results/bend/{name}.nc").isel(cmp=slice(10, -10))
        assert np.abs(image["image"].idxmax("depth") - (DEPTH - 10)).max() < 8
        assert np.ptp(image["easting"].values) > 850 and np.ptp(image["northing"].values) > 850
