"""The stack invents no event, and smears or loses no real one."""

from dataclasses import replace

import numpy as np
import pytest
from stack.stacks import (
    FOLDED,
    FREQUENCY,
    HILLS,
    VELOCITY,
    interior,
    line_of,
    match,
    on_events,
    plan_of,
    stack_of,
    truth,
)

from crs.core.sections import listed_events
from crs.modelling import Reflector, plane
from crs.pipeline import stack_section


def noise_line(seed):
    return line_of(Reflector(plane(-300), 0.0), surface=HILLS, noise=1.0, seed=seed)


@pytest.mark.parametrize(
    ("search", "max_dips"), [("global", 1), ("global", 3), ("pragmatic", 1), ("annealing", 1)]
)
def test_pure_noise_stacks_like_a_plain_mean_and_has_next_to_no_events(search, max_dips):
    section = stack_of(noise_line(max_dips), search=search, max_dips=max_dips)
    inside = interior(section).sel(time=slice(0.15, 0.8))
    assert 0.8 < np.sqrt((inside["stack"] ** 2 * inside["fold"]).mean()) < 1.25
    # One real reflector would give an event in every bin. Noise passes for one over an aperture now and then.
    assert len(listed_events(section)) < 0.2 * section.sizes["cmp"]


@pytest.mark.parametrize("throw", [15.0, 70.0])
def test_a_fault_stays_sharp_to_within_a_fresnel_zone(throw):
    line = line_of(*Reflector(plane(-500)).faulted(800, throw), noise=0.2)
    section = stack_of(line)
    half_width = np.sqrt(VELOCITY / FREQUENCY * 500 / 2)
    window = section.sel(time=slice(0.4, 0.7))
    error = np.abs(window["stack"].values - truth(line, window)).max(axis=1)
    away = np.abs(section["easting"].values - 800) / half_width
    assert error[(away > 1) & (away < 4)].max() < 0.25
    assert error[(away > 1.5) & (away < 4)].max() < 0.1


@pytest.mark.parametrize(("depth", "dip"), [(-480, 0), (-640, 8)])
def test_a_weak_event_keeps_its_relative_amplitude(depth, dip):
    line = line_of(
        Reflector(plane(-400)), Reflector(plane(depth, dip=dip, x=800), 0.1), surface=HILLS, noise=0.1
    )
    strong, weak = (rays["found_stack"] for _, rays in on_events(line, stack_of(line)).groupby("event"))
    assert np.percentile(weak / strong.median(), [10, 90]) == pytest.approx([0.1, 0.1], rel=0.2)


def test_muted_samples_count_neither_as_fold_nor_in_the_mean():
    line = line_of(*FOLDED, noise=0.1)
    survey = line.survey()
    far = survey.traces["half_offset"].abs().to_numpy() > 150
    muted = replace(
        survey, data=survey.data * ~far[:, None], traces=survey.traces.assign(first_live=1000 * far)
    )
    whole, part = (stack_section(each, *plan_of(each)) for each in (survey, muted))
    assert match(line, part) > 18
    assert float((part["fold"] / whole["fold"]).sel(time=0.62, method="nearest")[80]) == pytest.approx(
        0.6, abs=0.1
    )
