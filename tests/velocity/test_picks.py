import numpy as np
import pandas as pd
import pytest
import xarray as xr

from crs.config.picks import PicksConfig
from crs.modelling import Earth, Line, Reflector, Spread, plane
from crs.velocity.picks import COLUMNS, pick

LINE = Line(Earth(2000, (Reflector(plane(-500)),)), Spread(4000, 25, 50, 1200), 25, 0.004, 1.6)
SURVEY = LINE.survey()
STACK = xr.Dataset(
    {
        "midpoint_aperture": ("time", 100 + 100 * LINE.time),
        "offset_aperture": ("time", 400 + 1500 * LINE.time),
    },
    {"time": LINE.time},
    {"frequency": SURVEY.frequency},
)


def horizon(number, time, velocity, coherence=0.5, bins=slice(None)):
    x = SURVEY.grid.x
    table = pd.DataFrame({"cmp": np.arange(x.size), "x": x, "datum": 0.0, "v0": 2000.0, "time": time})
    table = table.assign(angle=0.0, k_nip=2 * 2000 / (time * velocity**2), k_n=0.0, coherence=coherence)
    return table.assign(fold=300.0, amplitude=coherence, dip=0, horizon=number)[bins]


PRIMARIES = [horizon(0, 0.4, 2000), horizon(1, 0.65, 2250), horizon(2, 1.2, 2700)]


def picked(*others, **settings):
    return pick(pd.concat([*PRIMARIES, *others], ignore_index=True), STACK, SURVEY, PicksConfig(**settings))


def test_picks_are_even_and_keep_off_the_line_ends():
    picks = picked()
    for number, aperture in enumerate((140, 165, 220)):
        x = picks["x"][picks["horizon"] == number]
        assert np.median(np.diff(x)) == pytest.approx(2 / 3 * aperture, abs=13)
        assert np.ptp(np.diff(x)) <= 12.5
        assert aperture / 2 < x.min() < 600 and 3400 < x.max() < 4000 - aperture / 2
    assert np.median(np.diff(picked(spacing=50).query("horizon == 2")["x"])) == 50
    np.testing.assert_allclose(picks.groupby("horizon")["v_nmo"].mean(), [2000, 2250, 2700])


def test_spreads_and_errors_follow_the_data():
    picks = picked(horizon(3, 1.25, 2730, coherence=0.06)).query("1500 < x < 2500")
    by_horizon = picks.assign(error=picks["k_nip_error"] / picks["k_nip"]).groupby("horizon").median()
    assert 700 < by_horizon["far_offset"][0] < 1000  # the aperture
    assert 1150 < by_horizon["far_offset"][2] <= 1200  # the spread
    assert by_horizon["error"][3] > 2.5 * by_horizon["error"][2] > 2.5 * by_horizon["error"][0]


@pytest.mark.parametrize(
    "intruder",
    [
        horizon(9, 0.8, 2000, 0.3),
        horizon(9, 1.05, np.sqrt((0.4 * 2000**2 + 0.65 * 2250**2) / 1.05), 0.3),
        horizon(9, 0.07, 1900),
        horizon(9, 0.9, 2450, 0.02),
        horizon(9, 0.9, 2450, bins=slice(100, 106)),
        horizon(9, 0.93, 1200, bins=slice(100, 140)),
    ],
    ids=["multiple", "peg leg", "first arrival", "weak", "short", "ground roll"],
)
def test_what_is_no_primary_is_rejected(intruder):
    pd.testing.assert_frame_equal(picked(intruder), picked())


def test_primaries_at_a_multiples_time_or_under_a_slow_layer_stay():
    assert 9 in picked(horizon(9, 0.8, 2400))["horizon"].to_numpy()
    assert 9 in picked(horizon(9, 0.72, 2180))["horizon"].to_numpy()


def test_a_spike_on_a_horizon_is_rejected():
    velocity = np.where(np.abs(SURVEY.grid.x - 2000) < 70, 3200, 2450)
    np.testing.assert_allclose(picked(horizon(9, 0.9, velocity)).query("horizon == 9")["v_nmo"], 2450)


def test_a_short_horizon_far_from_the_velocities_around_it_is_rejected():
    stray = horizon(9, 0.9, 6000).query("1800 < x < 2300")
    assert 9 not in picked(stray)["horizon"].to_numpy()


def test_no_events_give_an_empty_table():
    for picks in (picked(min_significance=1000), pick(PRIMARIES[0][:0], STACK, SURVEY, PicksConfig())):
        assert picks.empty and list(picks) == COLUMNS
