"""Weak diffractions, converging waves, the line's ends and the stages' gains."""

from dataclasses import replace

import numpy as np
import pytest
from stack.stacks import FOLDED, HILLS, line_of, on_events, plan_of, stack_of

from crs.config.products import DiffractionsConfig
from crs.core.operators import Operator
from crs.horizons.smoothing import smooth
from crs.modelling import Diffractor, Layers, Line, Reflector, Spread, plane
from crs.modelling.wavelets import render
from crs.pipeline import find_events, stack_section
from crs.products.diffractions import diffraction_section
from crs.qc.gains import stages
from crs.search.initial import search
from crs.search.optimisation import optimise
from crs.stack import crossing
from crs.stack.summation import Patches


def test_a_diffraction_of_a_tenth_survives_where_it_crosses_a_reflection():
    line = line_of(
        Reflector(plane(-450, 3, 800)), diffractors=(Diffractor(800, -380, 0.1),), surface=HILLS, noise=0.05
    )
    section = stack_of(line, max_dips=2)
    rays = line.zero_offset(section["easting"].values, section["datum"].values)
    events = [rays[rays["event"] == number].sort_values("trace") for number in (0, 1)]
    crossed = np.abs(events[0]["time"].values - events[1]["time"].values) < 0.025
    parts = np.transpose([render(each, len(crossed), line.time, 30.0)[crossed].ravel() for each in events])

    def amplitudes(stack):
        return np.linalg.lstsq(parts, stack.values[crossed].ravel())[0]

    assert crossed.sum() > 15
    assert amplitudes(section["stack"]) == pytest.approx([1, 1], abs=0.1)
    assert amplitudes(section["trusted_stack"]) == pytest.approx([1, 1], abs=0.15)
    only = diffraction_section(section, DiffractionsConfig())["stack"]
    assert amplitudes(only) == pytest.approx([0, 1], abs=0.1)


def test_crossing_wavelets_are_separated_as_by_plain_correlation():
    random, length = np.random.default_rng(0), 16
    operator = Operator(np.array([0.4, 0.41]), np.array([0.2, -0.1]), np.zeros(2), np.ones(2))
    patches = Patches(operator, np.array([92, 95]), np.full(2, 1e4), np.full(2, 1e5), length)
    geometry = np.c_[random.uniform(-60, 60, 200), np.zeros((200, 3))]
    stacked, ownership = random.normal(size=(2, length)) * [[2], [1]], random.uniform(0.5, 1, (2, length))
    first = patches.start + geometry[:, :1] * operator.sine / 1000 / 0.004
    own = np.zeros((2, length))
    for event in [0, 1] * crossing.PASSES:
        places = np.arange(length) + (first[:, event] - first[:, 1 - event])[:, None]
        leak = np.interp(places, np.arange(-1, length + 1), np.pad(own[1 - event], 1)).mean(axis=0)
        own[event] = ownership[event] * (stacked[event] - leak)
    assert crossing.separate(patches, stacked, ownership, geometry, 2000.0, 0.004) == pytest.approx(own)


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_the_nip_wave_converges_under_a_slow_valley_fill():
    def wadi(x):
        return -10 - 190 * np.exp(-(((np.asarray(x) - 1000) / 400) ** 2))

    earth = Layers((1000.0, 2600.0, 3400.0), (wadi, plane(-1200)))
    line = Line(earth, Spread(2000.0, 20.0, 20.0, 300.0, 20.0), 30.0, 0.004, 1.4, noise=0.05)
    survey = line.survey()

    def under_the_wadi(**settings):
        rays = on_events(line, stack_section(survey, *plan_of(survey, v0=1000.0, **settings)))
        return rays[(rays["event"] == 1) & (rays["k_nip"] < 0.6 * rays["k_nip"].min())]

    rays = under_the_wadi()
    assert len(rays) > 10
    assert (rays[["found_k_nip", "found_v_nmo"]] < 0).all(axis=1).mean() > 0.8
    assert rays["found_reliability"].median() > 0.8
    rays = under_the_wadi(midpoint_aperture=[[0, 120]])  # the default one is as wide as the wadi
    assert np.median(rays["found_k_nip"] / rays["k_nip"]) == pytest.approx(1, abs=0.3)
    assert (under_the_wadi(velocity_range=(800, 5000))["found_k_nip"] > 0).all()


@pytest.mark.parametrize("seed", [1, 3])
def test_level_reflectors_stay_level_to_the_ends_under_a_tail_mute(seed):
    survey = line_of(Reflector(plane(-450)), Reflector(plane(-700)), noise=1.5, seed=seed).survey()
    last = (2 * survey.traces["half_offset"].abs().to_numpy() / 300 / 0.004).astype(int).clip(max=212)
    live = np.arange(213) <= last[:, None]
    survey = replace(
        survey, data=survey.data * live, traces=survey.traces.assign(last_live=last), frequency=30.0
    )
    section = stack_section(survey, *plan_of(survey))
    for time in (0.45, 0.7):
        window = section["trusted_stack"].sel(time=slice(time - 0.03, time + 0.03))
        shown = window.max("time") > 0.3
        assert shown.mean() > 0.8
        assert abs(window.idxmax("time") - time).where(shown).max() <= 1 / 30 / 4
    assert not section["trusted_stack"][:5].sel(time=slice(0.6, None)).any()  # no trace is live there


def test_a_longer_record_changes_neither_the_locations_nor_the_stack():
    survey = line_of(*FOLDED, noise=0.5, duration=2.5).survey()
    short = replace(survey, data=survey.data[:, :220].copy(), traces=survey.traces.assign(last_live=219))
    plans = [plan_of(each, velocity_range=(1800, 2300)) for each in (short, survey)]
    assert np.array_equal(*(plan.locations for plan, _ in plans))
    one, other = (
        stack_section(each, *plan)["sharp_stack"][:, 50:190].values
        for each, plan in zip((short, survey), plans, strict=True)
    )
    assert np.corrcoef(one.ravel(), other.ravel())[0, 1] > 0.98


def test_the_fresnel_zone_limits_the_optimisation():
    survey = line_of(Reflector(plane(-500)), noise=0.2).survey()

    def fold(half_width):
        events = find_events(survey, *plan_of(survey, midpoint_aperture=[[0, half_width]]))
        return np.median(events.fold[events.significance > 50])

    zone = np.sqrt(2000 / 30 * 500 / 2)
    assert fold(3 * zone) == pytest.approx(fold(1.5 * zone), rel=0.1)
    assert fold(0.7 * zone) < 0.6 * fold(1.5 * zone)


@pytest.mark.parametrize("method", ["global", "annealing"])
def test_the_stages_show_what_statics_gained(method):
    line = line_of(*FOLDED, noise=0.3, statics=0.003, spread=Spread(900.0, 20.0, 40.0, 500.0, 20.0))
    raw = line.survey()
    survey = raw.with_statics(raw.stations.merge(line.true_statics(), "left", ["kind", "easting"]))
    plan, config = plan_of(survey, search=method, effort=0.3)
    smoothed = smooth(search(survey, plan, config), plan, config)
    final = stack_section(survey, plan, config)
    first = optimise(raw, plan, smoothed, config)
    rays = on_events(line, stages(survey, plan, config, final, smoothed, first).assign(stack=final["stack"]))
    assert rays["found_statics_gain"].median() > 40
    assert abs(rays["found_optimisation_gain"].median()) < 10
    assert rays["found_uncorrected_stack"].abs().median() < 0.7 * rays["found_stack"].abs().median()
    if method == "annealing":
        after_1, after_2 = (
            (rays[f"found_step_{step}_stack"] / rays["amplitude"]).median() for step in (1, 2)
        )
        assert 0.6 < after_1 < after_2 < 1.05
