"""Check shots and formation tops: how they are read, fitted and tied."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from velocity import gradients
from velocity.test_plausible_models import CONFIG, gradient, noisy_picks
from velocity.test_tomography import FLAT
from velocity.test_volume import GROUND, picks_of_points

from crs import pipeline
from crs.config.velocity import VelocityConfig
from crs.core.messages import CrsError
from crs.core.rays.model import from_function
from crs.core.survey import Grid
from crs.modelling import Earth, Line, Reflector, Spread, plane
from crs.qc.misties import misties
from crs.qc.velocity_checks import well_ties
from crs.velocity import wells
from crs.velocity.tomography import line, volume

TRUE = from_function(gradient, (0, 4000), (0, 1600), (500, 100))


@cache
def survey():
    return Line(Earth(2000, (Reflector(plane(-100)),)), Spread(4000, 100, 400, 1000), 25, 0.004, 0.2).survey()


def vertical_time(depth):
    return np.log(gradient(0, depth) / 2000) / 0.6


def levels_of(write, text, key="check_shots"):
    return pipeline.well_levels(survey(), FLAT, None, VelocityConfig(**{key: write(text, "wells.csv")}))


def check_shots(depths):
    return "well,x,depth (m),owt (ms)\n" + "".join(
        f"Ås <1>,2000,{z},{1e3 * vertical_time(z)}\n" for z in depths
    )


def test_the_true_model_ties_and_a_fast_one_is_a_finding(write):
    levels = levels_of(write, check_shots([300, 800, 1400]))
    assert levels["well"].tolist() == ["Ås <1>"] * 3
    assert misties(levels, TRUE, FLAT)["mistie"].abs().max() < 0.1
    assert not well_ties(misties(levels, TRUE, FLAT)).amiss
    fast = misties(levels, TRUE._replace(nodes=1.05 * TRUE.nodes), FLAT)
    assert fast["mistie"].to_numpy() == pytest.approx(
        0.05 * gradient(0, levels["depth"]) * levels["time"], rel=0.01
    )
    assert well_ties(fast).amiss


@pytest.mark.parametrize("key", ["check_shots", "tops"])
def test_wells_mend_what_a_short_spread_leaves_open(write, key):
    picks = noisy_picks(0.1, 0.36)[0][::8]
    picks = picks.assign(k_nip=picks["k_nip"] / 1.2)
    legs = 1 if key == "check_shots" else 2
    rows = "".join(f"{x},{z},{legs * vertical_time(z)}\n" for x in (1000, 3000) for z in (400, 900, 1500))
    levels = levels_of(write, f"x,depth,time\n{rows}", key)
    without, tied = (
        misties(levels, line.tomography(picks, FLAT, CONFIG, wells=each).model, FLAT)["mistie"].abs().max()
        for each in (wells.NO_WELLS, levels)
    )
    assert tied < 10 < 50 < without


def test_wells_are_data_in_a_volume_too():
    picks, depth = picks_of_points(spacing=700), np.array([400.0, 900.0])
    levels = pd.DataFrame({"x": 700.0, "y": 700.0, "depth": depth, "time": 0.0, "error": 2e-4})
    levels["top"] = -GROUND.elevation(levels["x"], levels["y"])
    levels["time"] = wells.well_times(levels, GROUND).modelled(gradients.model())
    picks["k_nip_error"] *= 40
    for name in ("k_nip", *picks.filter(regex="^[ab]_").columns):
        picks[name] *= 1.1
    without, tied = (
        misties(levels, volume.tomography(picks, GROUND, VelocityConfig(), wells=each).model, GROUND)
        for each in (wells.NO_WELLS, levels)
    )
    assert tied["mistie"].abs().max() < 2 < 15 < without["mistie"].abs().max()


def test_the_weathering_and_the_way_to_the_datum_are_taken_off_a_check_shot():
    stations = pd.DataFrame(
        {"kind": "receiver", "x": [0.0, 900.0], "elevation": [0.0, 30.0], "near_surface_ms": 12.0}
    )
    table = pd.DataFrame({"x": [800.0], "depth": 500.0, "time": 0.25 + 30 / 2000 + 0.012})
    assert wells.check_shot_levels(table, stations, FLAT)["time"].item() == pytest.approx(0.25)


def test_a_top_on_a_dipping_bed_lies_deeper_than_its_normal_ray_is_long():
    time = 2 * 600 * np.cos(np.radians(25)) / 2000
    picks = pd.DataFrame(
        {"x": [1000.0], "time": time, "angle": 25.0, "v0": 2000.0, "k_nip": 2 / (2000 * time)}
    )
    top = pd.DataFrame({"x": [1000.0], "depth": 600.0, "time": time + 0.02})
    assert wells.top_levels(top, picks, FLAT._replace(wavelet_delay=0.02))["time"].item() == pytest.approx(
        0.3
    )


@given(st.floats(0, 360), st.floats(-1e4, 1e4), st.floats(-1e4, 1e4))
def test_map_coordinates_come_back(azimuth, x, y):
    grid = Grid(5e5, 6e6, azimuth, 0, 25.0, 10)
    assert grid.from_map(*grid.to_map(x, y)) == pytest.approx((x, y), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("depth,time\n500,0.2\n", "does not say where"),
        ("x,depth,time\n9000,500,0.2\n", "line 2: this well lies over 500 m"),
        ("easting,northing,depth,time\n2000,900,500,0.2\n", "line 2: this well lies over"),
        ("x,depth,time\n2000,500,200\n", "line 2: .* no mean velocity"),
        ("x,depth,time\n2000,500,0.2\n2000,-600,0.3\n", "line 3: .* no mean velocity"),
        ("x,depth,time\n2000,500,0.2\n2000,500,0.3\n", "line 3: .* another time"),
        ("x,depth,time\n2000,500,0.2\n,600,0.3\n", "line 3: `x` is empty"),
        ("x,depth,twt\n2000,500,0.4\n", "`time`"),
    ],
)
def test_a_wrong_table_is_refused(write, text, words):
    with pytest.raises(CrsError, match=f"wells.csv.*{words}"):
        levels_of(write, text)
