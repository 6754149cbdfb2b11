"""The thesis's own sections, against exact rays."""

from dataclasses import replace

import numpy as np
import pytest
from stack.stacks import FOLDED, HILLS, interior, line_of, on_events, plan_of, stack_of, truth

from crs.modelling import Earth, Reflector, Spread, plane
from crs.pipeline import find_events, stack_section
from crs.products.attributes import attribute_sections
from crs.products.every_sample import every_sample
from crs.qc.gains import stages

LINE = line_of(
    *FOLDED, surface=HILLS, noise=0.3, spread=Spread(1000.0, 20.0, 40.0, 500.0, 20.0), duration=0.7
)


@pytest.fixture(scope="module")
def section():
    survey = LINE.survey()
    return every_sample(survey, *plan_of(survey))


@pytest.mark.parametrize("name", ["automatic", "linear", "hyperbolic", "initial", ""])
def test_each_step_leaves_a_zero_offset_section(section, name):
    inside = interior(section).sel(time=slice(0.2, 0.65))
    found = inside[f"{name}_stack".lstrip("_")].values
    assert np.corrcoef(found.ravel(), truth(LINE, inside).ravel())[0, 1] > (
        0.7 if name == "automatic" else 0.8
    )


def test_the_attributes_on_the_events_are_the_rays(section):
    rays = on_events(LINE, section)
    assert np.median(np.abs(rays["found_angle"] - rays["angle"])) < 0.5
    assert np.median(np.abs(rays["found_k_nip"] / rays["k_nip"] - 1)) < 0.02
    assert np.median(np.abs(rays["found_k_n"] - rays["k_n"]) / rays["k_nip"]) < 0.1
    assert (
        rays["found_coherence"].median() > 0.5 > 10 * section["coherence"].sel(time=slice(0.42, 0.5)).median()
    )


def test_the_velocities_of_level_beds_in_a_gradient():
    v0, gradient, depths = 1800.0, 0.9, np.array([250.0, 500.0, 760.0])
    earth = Earth(v0, tuple(Reflector(plane(-depth)) for depth in depths), gradient=gradient)
    found = interior(attribute_sections(stack_of(replace(line_of(noise=0.1), earth=earth), v0=v0)), 0.35)
    time = 2 / gradient * np.log1p(gradient * depths / v0)
    moment = v0**2 / gradient * np.expm1(gradient * time)  # the RMS velocity's square, times the time

    def at(name, times):
        return found[name].sel(time=times, method="nearest").median("cmp").values

    assert at("v_zero_dip", time) == pytest.approx(np.sqrt(moment / time), rel=0.01)
    assert at("r_nip", time) == pytest.approx(moment / (2 * v0), rel=0.02)
    assert at("v_rms", time - 0.01) == pytest.approx(np.sqrt(moment / time), rel=0.01)
    by_dix = np.sqrt(np.diff(moment, prepend=0) / np.diff(time, prepend=0))
    assert at("v_interval", time - 0.08) == pytest.approx(by_dix, rel=0.02)
    assert np.isnan(at("v_interval", [time[-1] + 0.05]))


def test_the_annealings_first_two_steps_leave_their_attributes():
    line = replace(LINE, spread=Spread(700.0, 20.0, 40.0, 400.0, 20.0), duration=0.45)
    survey = line.survey()
    plan, config = plan_of(survey, search="annealing")
    final = stack_section(survey, plan, config)
    rays = on_events(line, stages(survey, plan, config, final, find_events(survey, plan, config), None))
    assert np.median(np.abs(rays["found_step_1_angle"] - rays["angle"])) < 3  # a plane is no diffraction
    assert np.median(np.abs(rays["found_step_1_k_nip"] / rays["k_nip"] - 1)) < 0.15
    assert np.median(np.abs(rays["found_step_2_k_n"] - rays["k_n"]) / rays["k_nip"]) < 0.15
    assert min(rays[f"found_step_{step}_coherence"].median() for step in (1, 2)) > 0.4
