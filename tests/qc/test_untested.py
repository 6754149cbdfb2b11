"""No judgement erases a reflection that it could not test, or changes a result that has a plain name."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import segyio
import xarray as xr
from stack.stacks import line_of, plan_of

from crs import pipeline
from crs.config.migration import MigrationConfig
from crs.config.stack import StackConfig
from crs.config.velocity import VelocityConfig
from crs.migration.images import prestack
from crs.modelling import Earth, Line, Reflector, Spread, plane
from crs.qc import findings
from crs.qc.extent import reliable_part
from crs.qc.masks import with_masked_prestack
from crs.qc.verdict import judge


def short_spread(depths, seed):
    earth = Earth(3000.0, tuple(Reflector(plane(-depth)) for depth in depths))
    line = Line(earth, Spread(2000.0, 50.0, 100.0, 600.0, 50.0), 20.0, 0.008, 3.6, noise=0.1, seed=seed)
    survey = line.survey()
    return pipeline.stack_section(survey, *plan_of(survey, v0=3000.0))


def kept(section, time):
    """The share of a reflector's amplitude that the mask keeps."""
    window = section.isel(cmp=slice(15, -15)).sel(time=slice(time - 0.02, time + 0.02))
    return float(np.sqrt((window["trusted_stack"] ** 2).sum() / (window["sharp_stack"] ** 2).sum()))


def verdict_of(section):
    places, everywhere = pd.DataFrame({"x": section["x"]}), np.ones(section.sizes["cmp"], bool)
    part = reliable_part(section, places, section["time"].values, everywhere, StackConfig())
    finding = findings.reliable_share(part)
    return judge(part, [finding]).word, finding.title


@pytest.mark.parametrize("seed", [0, 1])
def test_deep_reflectors_under_short_offsets_are_untested_and_unmasked(seed):
    depths = np.arange(1000.0, 5001, 1000)
    section = short_spread(depths, seed)
    assert min(kept(section, 2 * depth / 3000) for depth in depths) > 0.95
    shallow, deep = (section.isel(cmp=40).sel(time=2 * z / 3000, method="nearest") for z in (1000, 5000))
    assert shallow["reliability"] > 0.9 and shallow["untested"] < 0.1
    assert deep["untested"] > 0.9 and deep["reliability"] < 0.1
    assert np.mean(section["trusted_stack"].sel(time=slice(2.85, 3.15)) != 0) < 0.05
    assert verdict_of(section)[0] == "reliable"


def test_untested_reflectors_alone_are_doubtful_and_only_noise_is_called_noise():
    assert verdict_of(short_spread([4000.0, 5000.0], 0)) == ("doubtful", "Much of the stack is untested")
    noise = line_of(Reflector(plane(-400.0))).survey()
    noise = replace(noise, data=np.random.default_rng(0).standard_normal(noise.data.shape, np.float32))
    assert verdict_of(pipeline.stack_section(noise, *plan_of(noise)))[0] == "no_reflections"


def test_an_event_that_is_flatter_than_any_reflection_fails():
    survey = line_of(Reflector(plane(-600.0)), noise=0.1).survey()
    phase = (np.pi * 30 * (survey.time - 0.12)) ** 2
    crosstalk = replace(survey, data=survey.data + ((1 - 2 * phase) * np.exp(-phase)).astype(np.float32))
    section = pipeline.stack_section(crosstalk, *plan_of(crosstalk, offset_aperture=[[0, 700]]))
    assert kept(section, 0.12) < 0.2 < 0.95 < kept(section, 0.6)


@pytest.mark.parametrize(
    "keys",
    [
        {"guide": pd.DataFrame({"time": [0.0], "velocity": [2000.0]}), "guide_tolerance": 0.01},
        {"guide": pd.DataFrame({"time": [0.0], "velocity": [2000.0]}), "guide_tolerance": 0.04, "v0": 3000.0},
        {"velocity_range": (1980, 2020)},
    ],
)
def test_a_narrow_range_around_the_true_velocity_erases_nothing(keys):
    survey = line_of(Reflector(plane(-400.0)), noise=0.3).survey()
    section = pipeline.stack_section(survey, *plan_of(survey, **keys))
    assert kept(section, 0.4) > 0.95
    assert verdict_of(section)[0] == "reliable"


def test_the_prestack_image_is_masked_by_its_own_gathers():
    survey = line_of(Reflector(plane(-400.0)), noise=1.0).survey()
    bins = survey.grid.count_x
    stack = xr.Dataset(
        {"datum": ("cmp", np.zeros(bins)), "v0": ("cmp", np.full(bins, 2000.0))},
        {"time": survey.time, **survey.grid.coordinates()},
        {"frequency": 30.0},
    )
    velocity = pipeline.given_model(stack, survey, VelocityConfig(model=2000))
    plain = prestack(survey, velocity, MigrationConfig())
    image = with_masked_prestack(plain)
    assert np.array_equal(image["image"], plain["image"])
    reflector = image.isel(cmp=slice(20, -20)).sel(depth=slice(385, 415))
    assert np.array_equal(reflector["trusted_image"], reflector["image"])
    assert np.mean(image["trusted_image"].sel(depth=slice(500, 800)) != 0) < 0.05


@pytest.mark.parametrize(
    ("file", "result", "variable", "words"),
    [
        ("stack", "stack", "stack", None),
        ("trusted_stack", "stack", "trusted_stack", "masked"),
        ("poststack", "poststack", "image", "from sharp_stack"),
        ("time_migrated", "time_migrated", "image", "from sharp_stack"),
        ("prestack", "prestack", "image", "each offset is weighted"),
        ("trusted_prestack", "prestack", "trusted_image", "masked"),
    ],
)
def test_plain_names_hold_unmasked_results_and_headers_say_what_is_not_linear(
    finished_run, file, result, variable, words
):
    folder = finished_run / "results/tiny"
    with segyio.open(folder / f"segy/{file}.sgy", ignore_geometry=True) as segy:
        text, samples = bytes(segy.text[0]).decode("ascii", "replace"), segy.trace.raw[:]
    assert f"Variable: {variable} " in text
    assert ("Not linear" in text) == bool(words) and (words or "") in text
    stored = xr.load_dataset(folder / f"{result}.nc")[variable].values
    assert np.linalg.norm(samples) == pytest.approx(np.linalg.norm(stored), rel=0.02)
