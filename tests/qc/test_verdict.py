"""The verdict by zone, and the checks that a spoilt run fails."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from near_surface.raw_lines import RAW
from report.runs import results_of
from workflow.harness import write_line

from crs import pipeline
from crs.config import Config
from crs.config.load import check_config
from crs.modelling import ricker
from crs.preprocess.filters import bandpass
from crs.qc import findings, near_surface_checks, signal_checks, velocity_checks
from crs.qc.extent import ReliablePart
from crs.qc.remedies import statics_left, tried
from crs.qc.verdict import judge, judge_zones
from crs.qc.zones import ZoneGrid

PERIOD = 0.04
ZONES = ZoneGrid.over(pd.DataFrame({"x": [0.0, 4000.0]}), (0.3, 1.2), 1000.0, PERIOD)


def moveouts(seed, noise, anomaly=0.0):
    """In periods. The anomaly lies under the middle of the line."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"x": random.uniform(0, 4000, 500), "time": random.uniform(0.3, 1.2, 500)})
    under = table["x"].between(2000, 2500) & table["time"].between(0.6, 0.9)
    return table.assign(moveout_ms=1e3 * PERIOD * (anomaly * under + noise * random.standard_normal(500)))


@pytest.mark.parametrize("seed", range(5))
def test_a_local_error_is_found_and_noise_in_the_moveouts_is_not(seed):
    noisy, local = (
        velocity_checks.flat_gathers(table, ZONES, PERIOD, True)
        for table in (moveouts(seed, 0.3), moveouts(seed, 0.1, 0.5))
    )
    assert not noisy.amiss
    assert local.amiss and "1 of the 24 zones" in local.measured and "x = 2,000 to 2,500 m" in local.measured


def test_a_wrong_velocity_makes_the_depths_below_it_doubtful_and_no_stack():
    flat = velocity_checks.flat_gathers(moveouts(0, 0.1, 0.5).query("x > 500"), ZONES, PERIOD, True)
    passed = [flat._replace(amiss=False, aspect=each, by_zone=np.zeros(24)) for each in ("stack", "depth")]
    zones = pd.DataFrame(judge_zones(ZONES, [flat, *passed]))
    assert set(zones["stack"]) == {"reliable"}
    assert zones["velocity"][12:15].tolist() == ["reliable", "doubtful", "reliable"]
    assert zones["depth"][12:15].tolist() == ["reliable", "doubtful", "doubtful"]
    assert set(zones["velocity"][:3]) == set(zones["depth"][:3]) == {"untested"}


def test_a_steps_doubt_is_a_finding_for_every_zone(finished_run):
    results = results_of(finished_run)
    assert results.verdict.word == "reliable"
    results = results_of(finished_run)
    results.notes[0]["doubts"] = [["depth", "A velocity is assumed", "Give it."]]
    assert results.verdict.word == "doubtful" and results.verdict.reason.startswith("A velocity is assumed.")
    assert {(zone["stack"], zone["depth"]) for zone in results.zone_verdicts} == {("reliable", "doubtful")}


def test_the_summary_has_the_zones_and_what_was_not_checked(finished_run):
    summary = json.loads((finished_run / "results/tiny/summary.json").read_text())
    assert all(
        set(zone) == {"x", "time", "depths", "stack", "velocity", "depth"} for zone in summary["zones"]
    )
    assert "reliable" in {zone["depth"] for zone in summary["zones"]}
    assert any("Anisotropy" in limit for limit in summary["unchecked"])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("corners", "rings"), [((5, 10, 60, 80), False), ((18, 21, 29, 33), True)])
def test_a_narrow_band_rings(seed, corners, rings):
    time, random = 0.004 * np.arange(400), np.random.default_rng(seed)
    beds = random.standard_normal((20, 400))
    data = bandpass(beds @ ricker(25 * (time - time[:, None])), 0.004, corners)
    sections = {"stack": (("cmp", "time"), data), "reliability": (("cmp", "time"), np.ones(data.shape))}
    assert signal_checks.ringing(xr.Dataset(sections, {"time": time}, {"frequency": 25.0})).amiss == rings


@pytest.mark.parametrize(
    ("keys", "title"),
    [
        ({"bandpass": [8, 14, 55, 70], "mute": [[0, 0.02]]}, None),
        ({"spectral_balance": 28, "mute": [[0, 0.72]]}, "The mutes take reflections away"),
        ({"bandpass": [85, 95, 110, 120]}, "Reflections lie outside the band"),
    ],
)
def test_a_setting_that_destroys_the_reflections_is_blamed_and_not_the_data(tmp_path, keys, title):
    write_line(tmp_path / "raw.sgy", RAW)
    values = {"name": "raw", "input": {"path": "raw.sgy"}, "near_surface_velocity": 2000, "preprocess": keys}
    flow, frequency, _ = pipeline.calibrated(check_config(values, tmp_path, "test", Config))
    trials = tried(flow, 2000.0, frequency, 28.0)
    checks = list(signal_checks.remedies(trials))
    assert [check.title for check in checks if check.amiss] == ([title] if title else [])
    empty = ReliablePart(0.0, (0.0, 0.0), (0.0, 0.0))
    assert judge(empty, [*checks, findings.reliable_share(empty)]).word == (
        "doubtful" if title else "no_reflections"
    )
    if not title:  # then only the search can have lost them
        assert judge(empty, [signal_checks.lost_reflections(trials)]).word == "doubtful"


@pytest.mark.parametrize("with_statics", [True, False])
def test_residual_statics_that_were_left_out_are_found(finished_run, with_statics):
    results = results_of(finished_run)
    survey, plan, config = results.survey, results.plan, results.config.stack
    delay = survey.traces["delay"].to_numpy() * with_statics
    data = np.array(
        [
            np.interp(survey.time + shift, survey.time, trace)
            for shift, trace in zip(delay, survey.data, strict=True)
        ]
    )
    survey = replace(survey, data=data.astype(np.float32), traces=survey.traces.assign(delay=0.0))
    left = statics_left(survey, plan, pipeline.find_events(survey, plan, config), config)
    true = results["statics.csv"]["delay_ms"].std() / 1e3
    assert left == pytest.approx(0 if with_statics else true, abs=true / 3)


def test_a_wrong_phase_is_a_finding():
    assert near_surface_checks.wavelet("causal", "zero_phase").amiss
    assert near_surface_checks.wavelet("unknown", "zero_phase").amiss
    assert not near_surface_checks.wavelet("unknown", "causal").amiss


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("copied", [0.0, 0.5])
def test_structure_that_copies_the_ground_is_a_finding(seed, copied):
    random, x = np.random.default_rng(seed), np.arange(0, 5000, 10.0)
    ground, folds = (
        sum(20 * np.sin(x / random.uniform(90, 220) + random.uniform(0, 7)) for _ in "abc") for _ in "ab"
    )
    model = xr.Dataset(
        {"datum": ("cmp", ground), "v0": ("cmp", 0 * x + 2500), "velocity": 2500.0},
        {"x": ("cmp", x)},
        {"frequency": 25.0},
    )
    at = random.integers(0, x.size, 400)
    slope = np.gradient(copied * ground + (0.1 if copied else 0.5) * folds, x)[at]
    points = pd.DataFrame({"point_x": x[at], "time": random.random(400), "dip": np.degrees(np.arctan(slope))})
    (finding,) = near_surface_checks.false_structure(points.assign(weight=1.0), model, None, 1000.0)
    assert finding.amiss == bool(copied)


def test_many_multiples_under_a_tail_mute_are_a_finding_even_if_later_rounds_see_few():
    rounds = pd.DataFrame({"round": [1] * 10 + [2] * 10, "kind": ["multiple"] * 5 + ["primary"] * 15})
    assert signal_checks.multiples_under_a_mute(rounds).amiss
    assert not signal_checks.multiples_under_a_mute(rounds[4:]).amiss
