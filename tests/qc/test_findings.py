"""Each finding fires on a run that is bad in its own way, and none fires on a good one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from report.runs import results_of

from crs.config.errors import all_keys
from crs.config.geometry import GeometryConfig
from crs.config.migration import MigrationConfig
from crs.config.stack import StackConfig
from crs.config.statics import StaticsConfig
from crs.config.surface import SurfaceConfig
from crs.core.sections import listed_events
from crs.core.survey import fold_of
from crs.datum.floating import floating_datum
from crs.migration.images import prestack
from crs.modelling import tiny_line
from crs.pipeline import find_statics, stack_half, stack_section
from crs.qc import findings, velocity_checks
from crs.qc.events import clear, gather_moveout, measured
from crs.qc.split_half import HALVES, compare_halves
from crs.search.planning import make_plan

KEYS = {".".join(key) for key in all_keys()}
CALM = replace(tiny_line(), statics=0.0)  # its NMO velocities are 2050 to 2150 m/s, and its angles reach 6°


@cache
def calm_survey():
    return CALM.survey()


def planned(survey, config):
    return make_plan(survey, floating_datum(survey, 1995.0, SurfaceConfig()), config)


def events_of(survey, config, plan):
    return measured(listed_events(stack_section(survey, plan, config)), plan, config)


def searched(survey=None, **settings):
    survey, config = survey or calm_survey(), StackConfig(**settings)
    plan = planned(survey, config)
    return list(findings.search(events_of(survey, config, plan), len(plan.datum), config))


def amiss(found):
    return {finding.title: finding for finding in found if finding.amiss}


def keys_in(finding):
    return set(finding.remedy.split("`")[1::2])


def test_a_good_run_passes_every_check(finished_run):
    found = results_of(finished_run).checks
    assert len(found) >= 18
    assert not amiss(found)
    assert [key for finding in found for key in keys_in(finding) - KEYS] == []
    assert all(keys_in(finding) for finding in found)


@pytest.mark.parametrize(
    ("settings", "words", "key"),
    [
        ({"velocity_range": (2150, 5000)}, "lowest", "stack.velocity_range"),
        ({"velocity_range": (1500, 2020)}, "highest", "stack.velocity_range"),
        ({"max_angle": 2}, "steepest", "stack.max_angle"),
        ({"midpoint_aperture": [(0, 35)]}, "narrower", "stack.midpoint_aperture"),
        ({"midpoint_aperture": [(0, 420)]}, "wider", "stack.midpoint_aperture"),
        ({"offset_aperture": [(0, 150)]}, "too short", "stack.offset_aperture"),
    ],
)
def test_a_bad_search_setting_is_named(settings, words, key):
    ((title, finding),) = amiss(searched(**settings)).items()
    assert words in title
    assert key in keys_in(finding)


def test_a_wrong_guide_is_blamed_in_place_of_the_range():
    config = StackConfig(velocity_guide=[(0, 2400)])
    survey, guide = calm_survey(), {"time": [0.0], "velocity": [2400.0]}
    plan = make_plan(survey, floating_datum(survey, 1995.0, SurfaceConfig()), config, pd.DataFrame(guide))
    (finding,) = amiss(findings.search(events_of(survey, config, plan), len(plan.datum), config)).values()
    assert "2,160 m/s" in finding.measured
    assert keys_in(finding) == {"stack.velocity_guide", "stack.guide_tolerance", "preprocess.ground_roll"}


def test_noise_has_few_events():
    survey = calm_survey()
    noise = np.random.default_rng(0).normal(size=survey.data.shape).astype(np.float32)
    assert "The search found few events" in amiss(searched(replace(survey, data=noise)))


def test_bins_that_are_too_small_stay_empty():
    assert findings.empty_bins(fold_of(CALM.survey(geometry=GeometryConfig(bin_size=4)))[:, None]).amiss
    assert not findings.empty_bins(fold_of(calm_survey())[:, None]).amiss


@pytest.mark.parametrize(
    ("settings", "title"),
    [
        ({"iterations": 1}, "The statics have not settled"),
        ({"iterations": 2, "max_shift": 0.003}, "Statics pile up at the largest shift allowed"),
    ],
)
def test_unfinished_statics_are_named(settings, title):
    survey, config = tiny_line().survey(), StaticsConfig(**settings)
    plan = planned(survey, StackConfig())
    state = find_statics(survey, plan, StackConfig(), config)
    found = findings.statics(state.statics, state.history, plan.period, config.max_shift or plan.period)
    assert list(amiss(found)) == [title]


@pytest.mark.parametrize("spoilt", [False, True])
def test_halves_disagree_when_one_is_noise(spoilt):
    survey, config = calm_survey(), StackConfig()
    noise = np.random.default_rng(0).normal(0, 0.2, survey.data.shape).astype(np.float32)
    lost = spoilt & (survey.traces["shot"].to_numpy()[:, None] % 2 == 0)
    survey = replace(survey, data=np.where(lost, noise, survey.data))
    plan = planned(survey, config)
    halves = compare_halves(
        *(stack_half(survey, plan, half, config, StaticsConfig(iterations=0)) for half in HALVES)
    )
    assert findings.split_half(halves, events_of(survey, config, plan)).amiss == spoilt


def test_picks_at_one_end_leave_the_line_bare(finished_run):
    results = results_of(finished_run)
    picks = results["picks.csv"]
    picks["x"] = picks["x"].clip(upper=300)
    assert list(amiss(results.checks)) == ["The picks leave much of the survey bare"]


@pytest.mark.parametrize(("factor", "words"), [(1.0, None), (1.1, "too fast"), (0.92, "too slow")])
def test_gathers_of_a_wrong_model_are_not_flat(finished_run, factor, words):
    results = results_of(finished_run)
    model = results["velocity.nc"].assign(velocity=results["velocity.nc"]["velocity"] * factor)
    moveout = clear(gather_moveout(prestack(results.survey, model, MigrationConfig()), model))
    finding = velocity_checks.flat_gathers(
        moveout.assign(time=moveout["depth"] / 1000), results.zones, results.plan.period, given_model=True
    )
    assert finding.amiss == bool(words)
    assert (words or " 0 of the") in finding.measured


def test_the_moveout_of_the_kept_model_is_the_one_that_counts(finished_run):
    for kept, titles in ((True, ["The image gathers are not flat"]), (False, [])):
        results = results_of(finished_run)
        models, moveout = results["velocity/flatness.csv"], results["velocity/moveout.csv"]
        moveout.loc[moveout["update"].isin(models["update"][models["chosen"] == kept]), "moveout_ms"] += 15
        assert list(amiss(results.checks)) == titles


def test_gathers_of_noise_are_not_called_flat(finished_run):
    results = results_of(finished_run)
    image = results["prestack.nc"]
    image["gathers"] = (image["gathers"] != 0) * np.random.default_rng(0).normal(size=image["gathers"].shape)
    moveout = clear(gather_moveout(image, results["velocity.nc"]))
    assert "The image gathers show few events" in amiss(
        [velocity_checks.flat_gathers(moveout, results.zones, 1 / 30, True)]
    )
