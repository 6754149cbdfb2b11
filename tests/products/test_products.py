"""What is made of the operators: the CDS stack, CRS gathers and the diffraction section."""

from dataclasses import replace

import numpy as np
import pytest
from stack.stacks import (
    CROSSING,
    FOLDED,
    HILLS,
    SPREAD,
    VELOCITY,
    decibels,
    interior,
    line_of,
    match,
    on_events,
    plan_of,
    stack_of,
)

from crs.compute.parallel import Tile
from crs.config.cds import CdsConfig
from crs.config.products import DiffractionsConfig, GathersConfig
from crs.core.rays.model import from_function
from crs.modelling.wavelets import render
from crs.pipeline import find_events
from crs.products import cds_radii
from crs.products.cds import cds_tile
from crs.products.diffractions import diffraction_section
from crs.products.gathers import gather_geometry, partial_stack
from crs.stack.result import assemble


def model_of(line):
    return from_function(lambda x, z: line.earth.velocity_at(x, -z), (-1500, 3000), (-200, 1500), (200, 200))


@pytest.mark.parametrize("method", ["model", "data"])
def test_the_cds_stack_restores_wavelets_of_every_dip(method):
    survey = CROSSING.survey()
    plan = plan_of(survey, max_angle=50)[0]
    model = model_of(CROSSING) if method == "model" else None
    tiles = [cds_tile(survey, plan, CdsConfig(), model, Tile(number, 2)) for number in range(2)]
    section = assemble(tiles, plan, survey.grid)
    assert match(CROSSING, section) > 10
    assert on_events(CROSSING, section)["found_coherence"].median() > 0.5
    assert section["coherence"].sel(time=slice(0.7, 0.8)).median() < 0.1


def test_rays_give_the_curvature_that_the_data_measure():
    line = line_of(*FOLDED)
    line = replace(line, earth=replace(line.earth, gradient=0.8, lateral_gradient=0.1))
    plan = plan_of(line_of(*FOLDED).survey())[0]
    x, sines, time = plan.at(80).x, np.array([-0.4, 0.0, 0.4]), 0.2 * np.arange(1, 4)
    nip = cds_radii.from_model(model_of(line), plan, np.array([80]), sines, time)[0]
    for depth, aside in ((400, -150), (500, 0), (350, 140)):
        ends = [
            line.earth.time(np.array([x + step, 0.0]), np.array([x + aside, -depth])) for step in (-2, 0, 2)
        ]
        sine, t0 = VELOCITY * (ends[2] - ends[0]) / 4, 2 * ends[1]
        expected = (ends[0] + ends[2] - t0) / 4 * VELOCITY**2 * t0 / 2 / (1 - sine**2)
        found = cds_radii.from_model(model_of(line), plan, np.array([80]), np.array([sine]), np.array([t0]))
        assert found.item() == pytest.approx(expected, rel=2e-3)
    assert np.all(np.diff(nip[1]) < 0)


def test_reflections_fall_against_diffractions():
    only = interior(diffraction_section(stack_of(CROSSING, max_dips=3), DiffractionsConfig()))
    rays = CROSSING.zero_offset(only["easting"].values, only["datum"].values)
    parts = [
        render(rays[mask], only.sizes["cmp"], CROSSING.time, 30.0).ravel()
        for mask in (rays["event"] < 2, rays["event"] == 2)
    ]
    reflections, diffractions = np.linalg.lstsq(np.transpose(parts), only["stack"].values.ravel())[0]
    assert diffractions > 0.6
    assert abs(reflections) < 0.05 * diffractions


def gathers_of(line, **settings):
    survey, config = line.survey(), GathersConfig(**settings)
    plan, stack = plan_of(survey)
    events = find_events(survey, plan, stack)
    samples = np.concatenate(
        [partial_stack(survey, plan, events, config, Tile(number, 3)) for number in range(3)]
    )
    return survey, replace(gather_geometry(survey, config), data=samples)


def exact_traces(line, survey):
    places = survey.stations[["easting", "elevation"]].to_numpy()
    rays = line.earth.arrivals(*(places[survey.traces[end]].T for end in ("source", "receiver")))
    return render(rays, len(survey.traces), line.time, line.frequency)


def test_crs_gathers_are_closer_to_the_noise_free_traces():
    line = line_of(*FOLDED, surface=HILLS, noise=1.0)
    survey, gathers = gathers_of(line)
    true = exact_traces(line, survey)
    assert decibels(gathers.data, true) > decibels(survey.data, true) + 12


def test_regular_gathers_fill_a_gap_in_the_line():
    line = line_of(*FOLDED, noise=0.1, spread=replace(SPREAD, gaps=((750.0, 850.0),)))
    survey, gathers = gathers_of(line, geometry="regular")
    ends = [gathers.stations["easting"].to_numpy()[gathers.traces[end]] for end in ("source", "receiver")]
    missing = (np.abs(ends[0] - 800) < 45) | (np.abs(ends[1] - 800) < 45)
    assert not survey.stations["easting"].between(751, 849).any()
    assert missing.sum() > 100
    assert decibels(gathers.data[missing], exact_traces(line, gathers)[missing]) > 11
