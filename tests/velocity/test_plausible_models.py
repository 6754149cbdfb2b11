"""What keeps a model plausible, and how far off it says that it may be."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import erf
from stack.stacks import plan_of
from velocity.lines import NO_STATICS
from velocity.test_tomography import FLAT, first_breaks, searched_picks

from crs.config.picks import PicksConfig
from crs.config.velocity import VelocityConfig
from crs.core.rays.ground import ground_of
from crs.core.rays.model import from_function
from crs.core.sections import listed_events
from crs.core.survey import Grid
from crs.modelling import Earth, Line, Reflector, Spread, plane
from crs.pipeline import stack_section
from crs.qc import velocity_checks
from crs.qc.depth_errors import possible_changes, with_errors
from crs.qc.zones import ZoneGrid
from crs.velocity.picking.picks import pick
from crs.velocity.section import estimate_section
from crs.velocity.tomography.falls import Falls
from crs.velocity.tomography.line import reflection_points, tomography
from crs.velocity.updates.gathers import analyse
from crs.velocity.updates.update import update

CONFIG = VelocityConfig(node_spacing=(500, 80))
GRID = Grid(0, 0, 90, 0, 25.0, 161)
EARTH = Earth(1800.0, tuple(Reflector(plane(-z, dip, 800)) for z, dip in ((350, 2), (650, -3))), gradient=0.6)
LINE = Line(EARTH, Spread(1600.0, 20.0, 40.0, 700.0, 20.0), 25.0, 0.004, 1.1)


def gradient(x, depth):
    return 2000 + 0.6 * depth + 0 * x


def noisy_picks(spread, noise, seed=0):
    picks, depth = searched_picks(gradient, [300, 600, 900], spread)
    scatter = 1 + noise * np.random.default_rng(seed).standard_normal(len(picks))
    return picks.assign(k_nip=picks["k_nip"] * scatter, k_nip_error=noise * picks["k_nip"]), depth


def section_of(estimate, statics):
    return with_errors(estimate_section(estimate, GRID), estimate, [], statics)


def modelled(survey, delay=0.0):
    stack = stack_section(survey, *plan_of(survey, v0=1800.0))
    kept, rejected = pick(listed_events(stack), stack, survey, PicksConfig())
    return tomography(kept, ground_of(stack, survey, delay), VelocityConfig()), rejected


@pytest.mark.parametrize("kind", ["tail", "ringing"])
def test_the_tails_and_legs_of_a_noise_free_wavelet_do_not_wreck_the_model(kind):
    time = 0.004 * np.arange(90)
    if kind == "tail":
        response, delay = np.r_[1, 0.004 * np.cos(2 * np.pi * 22 * time[1:])], 0.0
    else:
        response, delay = np.exp(-time / 0.07) * np.cos(2 * np.pi * 24 * time), 0.02
    survey = LINE.survey()
    estimate, rejected = modelled(replace(survey, data=lfilter(response, 1, survey.data).astype("f4")), delay)
    assert rejected["reason"].isin(["faint", "later_leg"]).sum() > 10
    depth = np.linspace(0, 650, 14)
    assert estimate.model.at(800.0, depth) == pytest.approx(1800 + 0.6 * depth, rel=0.03)


def test_the_wavelets_delay_is_taken_off():
    survey = LINE.survey()
    late = replace(survey, start=0.024)

    def depth_error(delay):
        points = reflection_points(modelled(late, delay)[0]).query("time < 0.5")
        return np.median(points["point_depth"] + EARTH.reflectors[0].elevation(points["point_x"]))

    assert abs(depth_error(0.024)) < 2 < 8 < depth_error(0.0)


def test_the_gathers_give_moveout_where_nothing_was_picked_and_updates_stop():
    survey = replace(LINE, noise=0.3).survey()
    estimate, _ = modelled(survey)
    estimate = replace(estimate, picks=estimate.picks.query("time < 0.5"))
    analysis = analyse(survey, estimate)
    found = analysis.events.query("not picked")
    assert len(found) > 8
    assert np.percentile(np.abs(found["depth"] + EARTH.reflectors[1].elevation(found["x"])), 80) < 10
    first = update(estimate, analysis, VelocityConfig())
    assert not first.settled
    assert update(first, analyse(survey, first), VelocityConfig()).settled


def test_a_step_and_an_inversion_come_back():
    def layered(x, depth):
        return 2000 + 0 * x + 600 * (1 + erf((depth - 400) / 40)) - 300 * (1 + erf((depth - 800) / 40))

    picks, _ = searched_picks(layered, range(200, 1300, 100), 1.2)
    depth = np.array([250, 600, 1050])
    assert tomography(picks, FLAT, CONFIG).model.at(2000.0, depth) == pytest.approx(
        layered(0, depth), rel=0.03
    )


def test_the_rows_of_the_falls_have_the_slope_of_their_penalty():
    random = np.random.default_rng(0)
    nodes = 2500 + random.normal(0, 30, (3, 12))
    falls, change = Falls.under(np.ones(nodes.shape, bool), 0.1), random.normal(0, 1e-3, nodes.shape)
    first, derivatives, residual = falls.rows(nodes)
    slope = -2 * residual @ np.sum(derivatives * change.ravel()[np.c_[first, first + 1]], axis=1)
    assert falls.penalty(nodes + change) - falls.penalty(nodes) == pytest.approx(slope, rel=0.01)
    assert falls.penalty(np.sort(nodes)) == 0


@pytest.mark.parametrize("seed", range(2))
def test_weak_slow_picks_below_the_primaries_make_no_plunge(seed):
    picks, depth = searched_picks(gradient, [300, 500, 700, 1100, 1300], 1.0)
    is_deep = depth > 900
    error = np.where(is_deep, 0.1, 0.01) * picks["k_nip"]
    noise = error * np.random.default_rng(seed).standard_normal(len(picks))
    picks = picks.assign(k_nip=picks["k_nip"] * (1 + 0.2 * is_deep) + noise, k_nip_error=error)
    estimate = tomography(picks, FLAT, CONFIG)
    assert estimate.model.at(2000.0, 1300.0) > 0.85 * gradient(0, 700)


@pytest.mark.parametrize(("deepest", "is_unsure"), [(2400, True), (3600, False)])
def test_only_a_fall_that_no_deeper_rise_bears_out_adds_to_the_error(deepest, is_unsure):
    def velocity(x, depth):
        return np.interp(depth, [0, 500, 800, 1200], [2000, 3200, 2400, deepest]) + 0 * x

    model = from_function(velocity, (0, 1000), (0, 1400), (500, 50))
    points = pd.DataFrame({"residual": 0.0, "point_depth": [200.0, 1200.0]})
    changes = possible_changes(model, np.zeros((0, *model.nodes.shape)), points)
    error = np.hypot.reduce(
        [model._replace(nodes=each).at(500.0, np.array([300.0, 800.0])) for each in changes]
    )
    assert error[0] < 1 and (error[1] > 300) == is_unsure


def test_first_breaks_decide_what_the_reflections_leave_open():
    def fast_top(x, depth):
        return np.interp(depth, [0, 180, 400], [2000, 2540, 2000]) + 0 * x

    picks, _ = searched_picks(fast_top, [700, 1000], 1.0, noise=0.004)
    shallow = first_breaks(lambda offset: 2 / 3 * np.arcsinh(3 * offset / 4000), 1000)  # in a gradient of 3/s
    depth = np.array([50.0, 100.0, 150.0])
    without, with_them = (
        np.mean(tomography(picks, FLAT, CONFIG, *given).model.at(2000.0, depth) - fast_top(0, depth))
        for given in ((), (None, shallow))
    )
    assert abs(with_them) < abs(without) / 2


def test_the_range_holds_and_a_model_at_its_limit_is_a_finding():
    picks, _ = noisy_picks(1.0, 0.005)
    for limits, amiss in (((1500, 2250), True), (None, False)):
        section = section_of(tomography(picks, FLAT, CONFIG.model_copy(update={"range": limits})), NO_STATICS)
        assert velocity_checks.plausible_velocities(section).amiss == amiss
        assert (section["velocity"].max() <= 2250.01) == amiss


def test_a_short_spread_falls_back_on_a_trend_and_says_so():
    estimate = tomography(noisy_picks(0.1, 0.36)[0][::8], FLAT, CONFIG)
    section = section_of(estimate, NO_STATICS)
    assert np.abs(section["velocity"] / gradient(0, section["depth"]) - 1).max() < 0.35
    points = velocity_checks.with_depth_errors(reflection_points(estimate), section)
    assert velocity_checks.depth_error(points, ZoneGrid.over(points[["x"]], (0.2, 1.0), 1000, 0.04)).amiss


def test_the_stated_error_covers_the_true_one_without_being_idle():
    ratios = []
    for seed in range(6):
        picks, depth = noisy_picks(1.0, 0.08, seed)
        estimate = tomography(
            picks, FLAT._replace(frequency=250.0), CONFIG
        )  # so that the wavelet adds little
        points = reflection_points(estimate)
        error = section_of(estimate, NO_STATICS)["depth_error"][80]
        ratios += list((points["point_depth"] - depth) / np.interp(depth, error["depth"], error))
    assert np.mean(np.abs(ratios) < 2) > 0.9
    assert np.std(ratios) > 1 / 3  # these picks share no error, as real ones do


def test_the_weathering_adds_to_the_error_and_a_guess_has_a_large_one():
    picks, _ = noisy_picks(1.0, 0.005)
    estimate = tomography(picks, FLAT, CONFIG)
    plain, weathered = (
        float(section_of(estimate, statics)["depth_error"][80].sel(depth=500, method="nearest"))
        for statics in (NO_STATICS, NO_STATICS.assign(near_surface_ms=30.0))
    )
    assert np.sqrt(weathered**2 - plain**2) == pytest.approx(0.1 * 0.03 * 2300, rel=0.03)
    guess = section_of(tomography(picks[:2], FLAT, CONFIG), NO_STATICS)
    assert guess["depth_error"][80].sel(depth=500, method="nearest") > 100
