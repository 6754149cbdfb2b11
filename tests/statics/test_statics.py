from dataclasses import replace
from functools import cache
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from stack.stacks import HILLS, line_of, plan_of

from crs import pipeline
from crs.config.statics import StaticsConfig
from crs.modelling import Reflector, plane, waves
from crs.pipeline import find_events, find_statics
from crs.statics import correlation, solve
from crs.statics.apply import corrected_traces
from crs.statics.iteration import advance, begin

LAYERS = (
    Reflector(plane(-300)),
    Reflector(waves(-480, (30, 2400, 700)), -0.8),
    Reflector(plane(-680, dip=3, x=800)),
)
LINE = line_of(*LAYERS, surface=HILLS, noise=0.5, statics=0.004)


def errors(line, statics):
    """In ms, away from the ends, and without the wavelengths that pass for structure."""
    found = []
    for kind, true in line.true_statics().groupby("kind"):
        error = statics[statics["kind"] == kind]["delay_ms"].to_numpy() - true["delay_ms"].to_numpy()
        error -= gaussian_filter1d(error, 100 / np.diff(true["easting"])[0])
        found.append(error[true["easting"].between(300, 1300)])
    return np.concatenate(found)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def solved(line, survey=None, **settings):
    survey = survey or line.survey()
    return find_statics(survey, *plan_of(survey), StaticsConfig(**settings))


@cache
def default_statics():
    return solved(LINE).statics


def test_a_limit_on_each_step_lets_the_statics_grow_beyond_it():
    once, thrice = (solved(LINE, max_step=0.003, iterations=count).statics for count in (1, 3))
    assert once["delay_ms"].abs().max() == pytest.approx(3)
    assert 6 < thrice["delay_ms"].abs().max() <= 9.001
    assert rms(errors(LINE, thrice)) < 0.8


def test_statics_are_recovered():
    assert rms(errors(LINE, default_statics())) < 0.5


@pytest.mark.parametrize(
    "settings",
    [
        {"mode": "optimise"},
        {"mode": "restack"},
        {"pick": "centre"},
        {"weight_by_coherence": False},
        {"balance_traces": False},
        {"normalise_correlations": True},
        {"time_range": (0.4, 0.8)},
    ],
    ids=str,
)
def test_each_option_takes_its_own_way_to_the_same_statics(settings):
    statics = solved(LINE, **settings).statics
    assert rms(errors(LINE, statics)) < 0.5
    assert rms(statics["delay_ms"] - default_statics()["delay_ms"]) > 1e-3


@pytest.mark.parametrize(
    ("mode", "searches", "moves"), [("search", 2, 2), ("optimise", 1, 2), ("restack", 1, 1)]
)
def test_each_mode_repeats_only_its_own_steps(monkeypatch, mode, searches, moves):
    search, optimise = Mock(wraps=pipeline.search), Mock(wraps=pipeline.optimise)
    monkeypatch.setattr(pipeline, "search", search)
    monkeypatch.setattr(pipeline, "optimise", optimise)
    solved(LINE, iterations=2, mode=mode)
    assert search.call_count == searches
    assert [call.kwargs["hold"] for call in optimise.call_args_list] == [False] * moves + [True] * (2 - moves)


@pytest.mark.parametrize(("threshold", "centre"), [(0.2, 1.6), (0.6, 0.8)])
def test_the_centre_of_a_lopsided_lobe_follows_the_threshold(threshold, centre):
    triangle = np.interp(np.arange(-32, 32), [-8, 0, 12], [0, 1e6, 0])[None]
    config = StaticsConfig(pick="centre", pick_threshold=threshold)
    assert solve._best_lags(
        triangle, np.zeros(1), Mock(largest=20, step=np.inf), 10, config
    ) == pytest.approx([centre], abs=0.15)
    assert solve._best_lags(
        triangle, np.zeros(1), Mock(largest=20, step=np.inf), 10, StaticsConfig()
    ) == pytest.approx([0], abs=0.15)


@pytest.mark.parametrize("seed", [1, 2])
def test_shifts_of_over_half_a_period_converge_without_skips(seed):
    line = replace(LINE, statics=0.012, seed=seed)
    state = solved(line, iterations=5)
    assert state.history["band"][1] != "full"
    assert np.abs(errors(line, state.statics)).max() < 3


def test_the_envelope_serves_where_the_source_has_no_low_frequencies():
    line = replace(
        LINE,
        statics=0.011,
        noise=0.15,
        wavelet=lambda periods: np.exp(-((periods / 0.9) ** 2)) * np.cos(2 * np.pi * periods),
    )
    state = solved(line, iterations=6)
    assert "envelope" in set(state.history["band"])
    assert np.abs(errors(line, state.statics)).max() < 4


def test_a_cycle_skip_is_repaired_and_reported():
    survey = LINE.survey()
    plan, stack = plan_of(survey)
    state = find_statics(survey, plan, stack, StaticsConfig(iterations=1))
    state.statics.loc[[20, 80], "delay_ms"] += [-1000 / 30, 1000 / 30]
    corrected, config = survey.with_statics(state.statics), StaticsConfig()
    parts = correlation.correlate(corrected, plan, find_events(corrected, plan, stack), config, "full")
    state = advance(survey, plan, state, parts, stack, config)
    assert state.history["repaired_skips"].iloc[-1] == 2
    assert np.abs(errors(LINE, state.statics)).max() < 1.5


def test_clean_data_converge_at_once_and_do_not_drift():
    state = solved(replace(LINE, statics=0.0), iterations=8)
    assert state.history["converged"][3:].all()
    assert np.all(state.history["change_ms"][4:] == 0)
    assert rms(state.statics["delay_ms"]) < 0.6


def test_stations_with_few_traces_or_only_noise_do_not_run_away():
    survey = replace(LINE, statics=0.002).survey()
    rare, deaf = (survey.traces["receiver"] == station for station in (70, 90))
    data = np.where(
        deaf.to_numpy()[:, None], np.random.default_rng(0).normal(0, 0.5, survey.data.shape), survey.data
    )
    survey = replace(survey, data=data.astype(np.float32)).select(np.flatnonzero(~rare | (rare.cumsum() < 3)))
    delays = solved(LINE, survey).statics["delay_ms"]
    assert delays[70] == 0
    assert delays[90] == 0


def test_limits_on_the_shift_and_the_zone():
    assert solved(LINE, iterations=1, max_shift=0.003).statics["delay_ms"].abs().max() == pytest.approx(3)
    statics = solved(LINE, iterations=1, x_range=(0, 200)).statics
    assert np.all(statics["delay_ms"][statics["x"] > 900] == 0)
    assert rms(statics["delay_ms"][statics["x"] < 400]) > 2


def test_pure_noise_gets_no_statics(caplog):
    survey = line_of(Reflector(plane(-300), 0.0), noise=1.0).survey()
    plan, stack = plan_of(survey)
    assert begin(survey, plan, stack).band == "full"
    assert not find_statics(survey, plan, stack, StaticsConfig(iterations=1)).statics["delay_ms"].any()
    assert "no event to correlate" in caplog.text


def test_correction_restores_the_traces():
    line = replace(LINE, noise=0.0)
    corrected = np.concatenate(list(corrected_traces(line.survey().with_statics(line.true_statics()))))
    assert np.abs(corrected - replace(line, statics=0.0).survey().data)[:, :-12].max() < 0.03


def test_correlation_kernel():
    samples, pilots = np.random.default_rng(0).standard_normal((2, 3, 48), np.float32)
    out, sharpness = np.zeros((3, 32), np.float32), np.zeros(3, np.float32)
    correlation._correlate(samples, pilots, out, sharpness)
    expected = [np.correlate(np.pad(a, (16, 15)), b, "valid") for a, b in zip(samples, pilots, strict=True)]
    assert out == pytest.approx(np.array(expected), abs=1e-4)
    assert sharpness == pytest.approx(np.sum(np.diff(pilots) ** 2, axis=1), rel=1e-5)


def test_station_stack_kernel():
    shift, stacks, lags = np.array([1.25, -2.5, 0.0]), np.zeros((2, 32)), np.arange(32)
    solve._sum_by_station(np.float32(np.tile(lags**2, (3, 1))), np.array([0, 1, 1]), shift, stacks)
    moved = (lags + shift[:, None]) ** 2
    assert stacks[:, 5:-5] == pytest.approx(np.array([moved[0], moved[1] + moved[2]])[:, 5:-5], rel=1e-5)
