import numpy as np
import pandas as pd
import pytest
import xarray as xr

from crs.config.picks import PicksConfig
from crs.modelling import Earth, Line, Reflector, Spread, plane
from crs.velocity.picking.picks import COLUMNS, pick

LINE = Line(Earth(2000, (Reflector(plane(-500)),)), Spread(4000, 25, 50, 1200), 25, 0.004, 1.6)
SURVEY = LINE.survey()
STACK = xr.Dataset(
    {
        "midpoint_aperture": ("time", 100 + 100 * LINE.time),
        "offset_aperture": ("time", 400 + 1500 * LINE.time),
        "reliability": (("cmp", "time"), np.tile(1.0 * (LINE.time < 1.4), (SURVEY.grid.count_x, 1))),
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


def sorted_out(*others, **settings):
    return pick(pd.concat([*PRIMARIES, *others], ignore_index=True), STACK, SURVEY, PicksConfig(**settings))


def picked(*others, **settings):
    return sorted_out(*others, **settings).kept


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
    picks = picked(horizon(3, 1.25, 2730, coherence=0.06).assign(amplitude=0.5)).query("1500 < x < 2500")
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


@pytest.mark.parametrize(
    ("reason", "intruder"),
    [
        ("unreliable", horizon(9, 1.5, 2900)),
        ("faint", horizon(9, 0.9, 2450).assign(amplitude=0.002)),
        ("later_leg", horizon(9, 0.72, 2250 * np.sqrt(0.65 / 0.72)).assign(amplitude=0.2)),
        ("later_leg", horizon(9, 0.58, 2250 * np.sqrt(0.65 / 0.58)).assign(amplitude=0.2)),
        ("multiple", horizon(9, 1.05, np.sqrt((0.4 * 2000**2 + 0.65 * 2250**2) / 1.05), 0.4)),
        # The wave that goes down to the second bed as P, and comes up as S at half the velocity.
        ("too_slow", horizon(9, 0.65 * 3 / 2, 2250 / np.sqrt(2), 0.6)),
    ],
)
def test_a_rejected_pick_has_its_reason_and_can_be_restored(reason, intruder):
    kept, rejected = sorted_out(intruder)
    assert 9 not in kept["horizon"].to_numpy()
    assert rejected.query("horizon == 9")["reason"].mode().item() == reason
    assert 9 in picked(intruder, keep=[reason])["horizon"].to_numpy()


def test_picks_are_limited_by_time_and_place():
    picks = picked(time_range=(0.5, 1.0), x_range=(1000, 2000))
    assert set(picks["horizon"]) == {1}
    assert len(picks) > 5 and picks["x"].between(1000, 2000).all()


def test_a_pick_counts_for_less_beside_a_stronger_event():
    weak, strong = (
        picked(horizon(9, 0.72, 2300).assign(amplitude=size)).query("horizon == 9") for size in (0.1, 0.5)
    )
    assert weak["k_nip_error"].median() > 2 * strong["k_nip_error"].median()


def test_a_real_inversion_at_a_multiples_time_stays():
    """Shale of 3300 m/s under limestone of 4100, where a peg leg has about the same stacking velocity."""
    times, intervals = np.array([0.3, 0.5, 0.7]), np.array([2900.0, 4100.0, 3300.0])
    stacking = np.sqrt(np.cumsum(intervals**2 * np.diff(times, prepend=0)) / times)
    events = pd.concat(map(horizon, range(3), times, stacking, (0.6, 0.6, 0.3)), ignore_index=True)
    assert 2 in pick(events, STACK, SURVEY, PicksConfig()).kept["horizon"].to_numpy()


def test_a_false_fast_horizon_does_not_make_the_primaries_below_it_too_slow():
    assert {1, 2} <= set(picked(horizon(9, 0.52, 3000, 0.6))["horizon"])


def test_primaries_at_a_multiples_time_or_under_a_slow_layer_stay():
    assert 9 in picked(horizon(9, 0.8, 2400))["horizon"].to_numpy()
    assert 9 in picked(horizon(9, 0.72, 2180))["horizon"].to_numpy()


def test_a_short_horizon_far_from_the_velocities_around_it_is_rejected():
    stray = horizon(9, 0.9, 6000).query("1800 < x < 2300")
    assert 9 not in picked(stray)["horizon"].to_numpy()


def test_no_events_give_an_empty_table():
    for picks in (picked(min_significance=1000), pick(PRIMARIES[0][:0], STACK, SURVEY, PicksConfig()).kept):
        assert picks.empty and list(picks) == COLUMNS
