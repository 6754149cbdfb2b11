"""What is made of the operators: redatuming, the CDS stack, CRS gathers and the diffraction section."""

from dataclasses import replace

import numpy as np
import pytest
from stack.stacks import (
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
from crs.config.redatum import RedatumConfig
from crs.core.messages import CrsError
from crs.core.rays.model import from_function
from crs.datum.continuation import continue_upwards
from crs.datum.redatuming import redatum
from crs.modelling import Diffractor, Reflector, plane
from crs.modelling.wavelets import render
from crs.stack import cds_radii as radii
from crs.stack.cds import cds_tile
from crs.stack.diffractions import diffraction_section
from crs.stack.gathers import gather_geometry, partial_stack
from crs.stack.result import assemble
from crs.statics.loop import find_events

PLANES = Reflector(plane(-450, dip=14, x=800)), Reflector(plane(-450, dip=-12, x=800), 0.7)
CROSSING = line_of(*PLANES, diffractors=(Diffractor(650, -280, 0.5),), surface=HILLS, noise=0.1)


@pytest.fixture(scope="module")
def crossing():
    return stack_of(CROSSING, max_dips=3)


def model_of(line):
    return from_function(lambda x, z: line.earth.velocity_at(x, -z), (-1500, 3000), (-200, 1500), (200, 200))


def test_redatuming_keeps_every_dip(crossing):
    level = redatum(crossing, RedatumConfig(elevation=90))
    rays = on_events(CROSSING, level).query("event < 2")
    found = (
        rays[["found_angle", "found_angle_2", "found_angle_3"]].sub(rays["angle"], axis=0).abs().min(axis=1)
    )
    assert np.all(level["datum"] == 90)
    assert match(CROSSING, level) > 15
    assert np.percentile(found, 95) < 1
    assert np.median(np.abs(rays["found_k_nip"] / rays["k_nip"] - 1)) < 0.01
    assert rays["found_coherence"].min() > 0.05
    assert all(
        np.isfinite(level[name]).all() for name in ("stack", "angle", "k_nip", "k_n", "v_nmo", "fresnel")
    )


def test_redatuming_level_ground_changes_nothing():
    section = stack_of(line_of(*FOLDED, noise=0.3))
    assert redatum(section, RedatumConfig())["stack"].values == pytest.approx(
        section["stack"].values, abs=1e-3
    )


def test_redatuming_can_add_the_spreading(crossing):
    plain, spread = (
        redatum(crossing, RedatumConfig(elevation=200, spreading=each)) for each in (False, True)
    )
    peaks = [float(interior(each)["stack"].max()) for each in (spread, plain)]
    assert peaks[0] / peaks[1] == pytest.approx(np.sqrt(440 / 635), rel=0.05)


def test_a_level_below_the_datum_is_refused(crossing):
    with pytest.raises(CrsError, match="redatum.elevation is -50"):
        redatum(crossing, RedatumConfig(elevation=-50))


def test_continuation_moves_a_section_without_attributes(crossing):
    line = line_of(*PLANES, surface=HILLS)
    exact = crossing.assign(
        stack=(("cmp", "time"), line.section(crossing["easting"].values, crossing["datum"].values))
    )
    assert match(line, continue_upwards(exact, RedatumConfig(elevation=90))) > 22


@pytest.mark.parametrize("method", ["model", "data"])
def test_the_cds_stack_restores_wavelets_of_every_dip(method):
    survey = CROSSING.survey()
    plan = plan_of(survey, max_angle=50)[0]
    model = model_of(CROSSING) if method == "model" else None
    tiles = [{"stack": cds_tile(survey, plan, CdsConfig(), model, Tile(number, 2))} for number in range(2)]
    assert match(CROSSING, assemble(tiles, plan, survey.grid)) > 10


def test_rays_give_the_curvature_that_the_data_measure():
    line = line_of(*FOLDED)
    line = replace(line, earth=replace(line.earth, gradient=0.8, lateral_gradient=0.1))
    plan = plan_of(line_of(*FOLDED).survey())[0]
    x, sines, time = plan.at(80)[0], np.array([-0.4, 0.0, 0.4]), 0.2 * np.arange(1, 4)
    nip = radii.from_model(model_of(line), plan, np.array([80]), sines, time)[0]
    for depth, aside in ((400, -150), (500, 0), (350, 140)):
        ends = [
            line.earth.time(np.array([x + step, 0.0]), np.array([x + aside, -depth])) for step in (-2, 0, 2)
        ]
        sine, t0 = VELOCITY * (ends[2] - ends[0]) / 4, 2 * ends[1]
        expected = (ends[0] + ends[2] - t0) / 4 * VELOCITY**2 * t0 / 2 / (1 - sine**2)
        found = radii.from_model(model_of(line), plan, np.array([80]), np.array([sine]), np.array([t0]))
        assert found.item() == pytest.approx(expected, rel=2e-3)
    assert np.all(np.diff(nip[1]) < 0)


def test_reflections_fall_against_diffractions(crossing):
    only = interior(diffraction_section(crossing, DiffractionsConfig()))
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
    events = find_events(survey, plan, stack).table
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
