"""The stack's reliability, its sharper aperture, and the conventional stack beside it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from near_surface.raw_lines import RAW, correlation, flow_of, varied
from scipy.signal import hilbert
from stack.stacks import plan_of

from crs.modelling import Diffractor, Earth, Line, Reflector, Spread, plane, waves
from crs.pipeline import stack_section
from crs.preprocess.execution import calibrate, preprocess
from crs.products.nmo import analyse_velocities

SPREAD = Spread(1600.0, 20.0, 40.0, 600.0, 20.0)
EARTH = Earth(
    2000.0,
    (*Reflector(plane(-330.0)).faulted(800.0, 16.0), Reflector(plane(-600.0, 4.0, 800.0), -0.7)),
    surface=waves(0.0, (8.0, 900.0, 0.0)),
)
LINE = Line(EARTH, SPREAD, frequency=30.0, interval=0.004, duration=0.9, noise=0.6)


def stacked(survey):
    return stack_section(survey, *plan_of(survey))


@pytest.fixture(scope="module")
def section():
    section = stacked(LINE.survey())
    true = LINE.section(section["easting"].values, section["datum"].values, section["time"].values)
    return section.assign(true=(("cmp", "time"), true))


def test_reliable_samples_lie_on_the_reflections_and_hold_most_of_their_energy(section):
    reliable = section["reliability"].values > 0.8
    on_reflections = np.abs(hilbert(section["true"].values)) > 0.02
    assert on_reflections[reliable].mean() > 0.9
    assert np.sum(section["true"].values[reliable] ** 2) > 0.85 * np.sum(section["true"].values ** 2)
    assert np.mean(section["trusted_stack"].values[~on_reflections] != 0) < 0.15


def test_the_sharp_stack_keeps_a_fault_and_is_no_noisier_elsewhere(section):
    def error(name, part):
        return float(((part[name] - part["true"]) ** 2).sum())

    apart = np.abs(section["easting"].values - 800)
    fault = section.isel(cmp=apart < 80).sel(time=slice(0.28, 0.4))
    elsewhere = section.isel(cmp=(apart > 250) & (apart < 550))
    assert error("sharp_stack", fault) < 0.6 * error("stack", fault)
    assert error("sharp_stack", elsewhere) < 1.1 * error("stack", elsewhere)


def test_a_weak_diffraction_across_a_reflection_survives_in_the_sharp_stack():
    earth = Earth(2000.0, (Reflector(plane(-450.0)),))
    plain = replace(LINE, earth=earth, noise=0.0)
    both = replace(plain, earth=replace(earth, diffractors=(Diffractor(800.0, -400.0, 0.1),)))
    with_it, without = stacked(both.survey()), stacked(plain.survey())
    true = both.section(with_it["easting"].values) - plain.section(with_it["easting"].values)
    near = np.abs(with_it["easting"].values - 800) < 300
    found = (with_it["sharp_stack"] - without["sharp_stack"]).values
    assert np.sum((found * true)[near]) > 0.5 * np.sum(true[near] ** 2)


def test_the_conventional_stack_finds_the_velocity_and_the_reflections(section):
    survey = LINE.survey()
    analysis = analyse_velocities(survey, plan_of(survey)[0])
    for time in (0.34, 0.6):
        assert np.median(analysis.picked[:, np.searchsorted(analysis.time, time)]) == pytest.approx(
            2000, rel=0.03
        )
    part = section.isel(cmp=slice(30, -30)).sel(time=slice(0.25, 0.7))
    ours, along_operators = (
        correlation(part[name].values, part["true"].values) for name in ("nmo_stack", "cmp_stack")
    )
    assert ours > 0.85 * along_operators > 0.5


@pytest.mark.parametrize("mute", [None, [[0, 0.1], [600, 0.36]]])
def test_first_arrivals_and_ground_roll_alone_are_not_reliable(mute):
    raw = varied(RAW, noise=0.1)
    raw.line.arrivals["amplitude"] = 0.0
    survey = preprocess(
        *calibrate(flow_of(raw, mute=mute, bandpass=[8, 12, 50, 65], agc=0.25)),
        partial(np.empty, dtype=np.float32),
    )
    assert (stacked(survey)["reliability"].values > 0.8).any(axis=1).mean() < 0.1
