"""The 3-D operator and stack, against exact traveltimes."""

from dataclasses import replace

import numpy as np
import pytest
from stack.stacks import decibels

import crs
from crs.config import Config
from crs.config.geometry import GeometryConfig
from crs.config.stack import StackConfig
from crs.config.surface import SurfaceConfig
from crs.core.messages import CrsError
from crs.core.operators import Operator, fresnel_half_width
from crs.core.volume_operators import VolumeOperator
from crs.datum.floating import floating_datum
from crs.geometry import survey_from_arrays
from crs.modelling.volume import Plane, Sphere, Volume
from crs.search.group import LocationGroup
from crs.search.initial import search_diffractions
from crs.search.planning import make_plan
from crs.search.supergather import choose_traces
from crs.search.thinning import pool_radius
from crs.stack.volume_attributes import directions, in_map_axes, moveout_and_zone, wavefronts

V = 2000.0
BODIES = {
    "plane": Plane((0, 0, -300), (0.15, -0.2, 1)),
    "sphere": Sphere((120, -60, -1400), 900),
    "point": Sphere((-30, 40, -400)),
}
GROUNDS = {
    "flat": lambda east, north: 0 * east,
    "sloping": lambda east, north: 0.08 * east - 0.05 * north + 4 * np.sin(north / 40),
}
SMALL = Volume(V, (), 600.0, 40.0, 120.0, 450.0, 30.0, 0.004, 0.64, noise=0.3)


def exact_operator(body, points):
    """In map axes, for each row of `points`."""
    distance = body.path(points, points) / 2
    if isinstance(body, Plane):
        ray, normal = np.tile(body.normal / np.linalg.norm(body.normal), (len(points), 1)), 0 * distance
    else:
        ray, normal = (
            (points - body.centre) / (distance + body.radius)[:, None],
            distance / (distance + body.radius),
        )
    return VolumeOperator.spherical(2 * distance / V, ray[:, 0], ray[:, 1], normal, 1 + 0 * distance)


def attributes(operator, v0, period):
    return directions(operator) | moveout_and_zone(operator, v0, period) | wavefronts(operator, v0)


def stacked(survey, *volumes, **settings):
    return crs.stack_survey(survey, V, stack={"volumes": ["wavefronts", *volumes], **settings})


def middle(cube):
    bins = cube.stack(bin=("inline", "crossline")).transpose("bin", "time")
    bins = bins.isel(bin=np.flatnonzero(np.hypot(bins["easting"].values, bins["northing"].values) < 130))
    return bins, np.c_[bins["easting"], bins["northing"], bins["datum"]]


def errors(cube, body):
    """Median errors of c, and of A and B relative to B."""
    bins, points = middle(cube)
    exact = exact_operator(body, points)
    true, at = attributes(exact, V, 1 / 30), (np.arange(len(points)), np.rint(exact.t0 / 0.004).astype(int))
    worst = {
        group: max(
            np.median(np.abs(bins[name].values[at] - true[name]))
            for name in true
            if name.startswith(f"{group}_")
        )
        for group in "cab"
    }
    return worst["c"], worst["a"] / np.median(true["b_ee"]), worst["b"] / np.median(true["b_ee"])


@pytest.mark.parametrize("height", [0.0, 0.4])
@pytest.mark.parametrize("name", BODIES)
def test_the_operator_is_right_to_second_order(name, height):
    operator = exact_operator(BODIES[name], np.zeros((1, 3)))
    ends = np.random.default_rng(0).uniform(-1, 1, (2, 200, 3)) * [1, 1, height]

    def error(size):
        (mx, my, me), (hx, hy, he) = size * (ends[0] + ends[1]).T / V, size * (ends[1] - ends[0]).T / V
        return np.abs(operator.times(mx, me, hx, he, my, hy) - BODIES[name].path(*size * ends) / V).max()

    assert error(40) < (1e-12 if name == "plane" else 3e-4)
    assert error(20) < error(40) / 7 + 1e-12


@pytest.mark.parametrize("name", ["plane", "point"])
def test_carrying_is_exact_for_planes_and_points(name):
    here, there = (
        exact_operator(BODIES[name], np.array([point])) for point in ([0.0, 0, 0], [70.0, -50, 12])
    )
    assert np.array(here.carry(140 / V, 24 / V, -100 / V)) == pytest.approx(np.array(there), abs=1e-9)


def test_attributes_of_a_sphere():
    body = Sphere((-300, -400, -1200), 700)
    found = {
        name: value.item()
        for name, value in attributes(exact_operator(body, np.zeros((1, 3))), V, 0.03).items()
    }
    assert (found["azimuth"], found["polar_angle"]) == pytest.approx(
        np.degrees([np.arctan2(3, 4), np.arcsin(5 / 13)])
    )
    for wave, curvature in (("k_nip", 1 / 600), ("k_n", 1 / 1300)):
        assert [found[f"{wave}_{axes}"] for axes in ("11", "12", "22")] == pytest.approx(
            [curvature, 0, curvature], abs=1e-12
        )
    assert found["spreading"] == pytest.approx(2 / (1 / 600 - 1 / 1300))
    assert found["fresnel_major"] == pytest.approx(
        fresnel_half_width(Operator(0.6, 5 / 13, 6 / 13, 1.0), V, 0.03)
    )
    assert found["fresnel_azimuth"] == pytest.approx(found["azimuth"])


def test_grid_axes_turn_into_map_axes():
    turned = in_map_axes(VolumeOperator(1, 0.3, 0.1, 2, 0.5, 1, 4, 0.25, 3), 0.0)  # x is north and y is west
    assert turned == pytest.approx((1, -0.1, 0.3, 1, -0.5, 2, 3, -0.25, 4))


@pytest.mark.parametrize("ground", GROUNDS)
def test_plane_and_sphere_in_the_three_volumes(ground):
    volume = replace(SMALL, bodies=(BODIES["plane"], BODIES["sphere"]), ground=GROUNDS[ground])
    cube = crs.stack_survey(volume.survey(), V)
    for body in volume.bodies:
        assert np.all(np.array(errors(cube, body)) < [0.005, 0.06, 0.02])
    bins, points = middle(cube)
    found = {
        name: decibels(bins[name].values[:, 50:-10], volume.traces(points, points)[:, 50:-10])
        for name in bins
        if "stack" in name
    }
    assert min(found["stack"], found["zero_offset_stack"]) > 17
    assert found["stack"] > found["cmp_stack"] + 10 > 12
    assert found["diffraction_stack"] < 10


@pytest.mark.parametrize("ground", GROUNDS)
def test_a_point_is_stacked_by_the_diffraction_operator(ground):
    volume = replace(SMALL, bodies=(BODIES["point"],), ground=GROUNDS[ground])
    cube = crs.stack_survey(volume.survey(), V)
    assert np.all(np.array(errors(cube, BODIES["point"])) < [0.015, 0.08, 0.06])
    bins, points = middle(cube)
    assert decibels(bins["diffraction_stack"].values[:, 50:], volume.traces(points, points)[:, 50:]) > 13


@pytest.mark.parametrize("azimuth", [20.0, 155.0])
def test_rotating_the_survey_rotates_the_attributes(azimuth):
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    cube = stacked(
        replace(SMALL, bodies=(Plane((0, 0, -400), (0.3 * sin, 0.3 * cos, 1)),), azimuth=azimuth).survey()
    )
    on_event = cube.isel(inline=15, crossline=15).sel(time=0.386, method="nearest")
    assert cube.attrs["grid_azimuth"] == pytest.approx(azimuth, abs=0.01)
    assert float(on_event["azimuth"]) == pytest.approx(azimuth, abs=1)
    assert float(on_event["polar_angle"]) == pytest.approx(np.degrees(np.arctan(0.3)), abs=0.3)


def test_a_2d_earth_gives_the_2d_answer_even_from_one_line(caplog):
    body = Plane((0, 0, -350), (0.2, 0, 1))
    volume = replace(SMALL, bodies=(body,))
    x = np.arange(-500.0, 501, 20)
    source, receiver = (
        np.c_[each.ravel(), np.zeros((len(x) ** 2, 2))] for each in np.meshgrid(x, x, indexing="ij")
    )
    headers = {"source_easting": source[:, 0], "receiver_easting": receiver[:, 0]}
    line, narrow = (
        crs.stack_survey(
            survey_from_arrays(
                volume.traces(source, receiver), headers, 0, 0.004, GeometryConfig(dimensions=n)
            ),
            V,
            statics={"iterations": 0},
        )
        for n in (2, 3)
    )
    assert "Offsets point only along azimuth 90" in caplog.text
    assert "Midpoints spread only along azimuth 90" in caplog.text
    flat = line.isel(cmp=51).sel(time=0.344, method="nearest")
    for cube in (
        narrow.isel(inline=0, crossline=51),
        stacked(volume.survey()).isel(inline=15, crossline=15),
    ):
        found = cube.sel(time=0.344, method="nearest")
        assert (float(found["polar_angle"]), float(found["azimuth"])) == pytest.approx(
            (float(flat["angle"]), 90), abs=0.7
        )
        assert (float(found["k_nip_11"]), float(found["k_nip_22"])) == pytest.approx(
            [float(flat["k_nip"])] * 2, rel=0.02
        )
        assert float(found["stack"]) == pytest.approx(float(flat["stack"]), abs=0.07)


def test_narrow_azimuths_get_a_spherical_nip_wave(caplog):
    volume = replace(
        SMALL, bodies=(BODIES["plane"],), line_spacing=40.0, max_crossline_offset=30.0, azimuth=30.0
    )
    assert np.all(np.array(errors(stacked(volume.survey()), BODIES["plane"])) < [0.005, 0.06, 0.02])
    assert "Offsets point only along azimuth 30" in caplog.text
    assert "Midpoints" not in caplog.text


def test_crossing_planes_both_stay_with_two_dips():
    planes = Plane((0, 0, -400), (0.3, 0, 1)), Plane((0, 0, -400), (-0.15, 0.25, 1), 0.6)
    volume = replace(SMALL, bodies=planes)
    one, two = (middle(stacked(volume.survey(), max_dips=dips)) for dips in (1, 2))
    true = volume.traces(one[1], one[1])[:, 50:]
    assert decibels(two[0]["stack"].values[:, 50:], true) > max(
        decibels(one[0]["stack"].values[:, 50:], true) + 3, 15
    )
    assert np.nanmedian(two[0]["azimuth_2"]) == pytest.approx(
        np.degrees(np.arctan2(-0.15, 0.25)) % 360, abs=3
    )


def test_the_diffraction_search_has_five_parameters_and_finds_a_point():
    survey = replace(SMALL, bodies=(BODIES["point"],)).survey()
    config = StackConfig()
    plan = make_plan(survey, floating_datum(survey, V, SurfaceConfig()), config)
    events = search_diffractions(survey, plan, config)
    assert np.array_equal(events.operator.normal_matrix, events.operator.nip_matrix)
    events = events.take(events.significance > 100)
    east, north = survey.grid.to_map(*plan.datum[["x", "y"]].to_numpy()[events.cmp].T)
    exact = exact_operator(BODIES["point"], np.c_[east, north, 0 * east])
    assert len(events) > len(plan.locations) / 2
    assert np.all(
        np.median(np.abs(np.array(events.operator) - exact), axis=1) < [0.002, 0.02, 0.02, *[0.08] * 6]
    )


def test_noise_alone_is_not_reliable_and_reflections_are():
    volume = replace(SMALL, bodies=(BODIES["plane"],), noise=2.0)
    bins, points = middle(stacked(volume.survey()))
    lag = np.abs(bins["time"].values - BODIES["plane"].path(points, points)[:, None] / V)
    assert np.mean(bins["reliability"].values[lag < 0.01] > 0.8) > 0.95
    assert np.mean(bins["trusted_stack"].values[lag > 0.08] != 0) < 0.02


def test_statics_of_half_a_period_are_found_without_skips():
    volume = replace(SMALL, bodies=(BODIES["plane"], BODIES["sphere"]), statics=0.007, line_spacing=80.0)
    cube = crs.stack_survey(volume.survey(), V, stack={"volumes": []}, statics={"iterations": 3})
    places = np.c_[cube["station_easting"], cube["station_northing"]]
    error = cube["station_delay_ms"].values - 1e3 * volume.delays(places)
    for kind in ("source", "receiver"):
        own = cube["station_kind"].values == kind
        trend = np.c_[np.ones(own.sum()), places[own], places[own] ** 2, places[own].prod(axis=1)]
        short = error[own] - trend @ np.linalg.lstsq(trend, error[own])[0]
        assert short.std() < 0.7
        assert np.abs(short).max() < 4
    assert "k_n_11" not in cube


def test_an_event_is_subtracted_from_every_trace_that_a_search_takes():
    survey = replace(SMALL, bodies=(BODIES["plane"],), line_spacing=40.0, noise=0.0).survey()
    plan = make_plan(survey, floating_datum(survey, V, SurfaceConfig()), StackConfig())
    location = plan.locations[[len(plan.locations) // 2]]
    group = LocationGroup.around(survey, plan, location, "full", 200, 0.6)
    (gather,) = group.supergathers
    assert len(group.balanced.samples) < len(survey.rows_around(location, pool_radius(plan))) / 2

    def chosen(*arguments):
        choose_traces(gather, 0.55 / group.interval, *arguments)
        return set(
            gather.windows.row[: int(gather.windows.used[0])][
                gather.windows.weight[: int(gather.windows.used[0])] > 0
            ]
        )

    searched, subtracted = chosen(0.6, 1.0, gather.capacity), chosen(1.2, 1.2, gather.subtracted)
    assert len(searched) > 180
    assert len(searched & subtracted) > 0.9 * len(searched)


def test_too_many_samples_for_the_kernels_are_refused(monkeypatch):
    monkeypatch.setattr("crs.search.group.MOST_SAMPLES", 1000)
    with pytest.raises(CrsError, match="too many to search together"):
        stacked(replace(SMALL, bodies=(BODIES["plane"],)).survey())


def test_bins_are_found_or_given():
    volume = replace(SMALL, bodies=(BODIES["plane"],), azimuth=35.0)
    survey = volume.survey()
    grid, traces = survey.grid, survey.traces
    assert (grid.azimuth, grid.size_x, grid.size_y) == pytest.approx((35, 20, 20), abs=0.01)
    along, across = np.divmod(traces["cmp"], grid.count_y)
    assert np.hypot(traces["x"] - grid.x[along], traces["y"] - grid.y[across]).max() < 0.1
    config = GeometryConfig(dimensions=3, azimuth=80, bin_size=30, crossline_bin_size=50)
    grid = survey_from_arrays(volume.samples(), volume.headers(), 0, 0.004, config).grid
    assert (grid.azimuth, grid.size_x, grid.size_y) == (80, 30, 50)


@pytest.mark.parametrize(
    "section",
    [
        {"picks": {"path": __file__}},
        {"cds": {"enabled": True}},
        {"stack": {"search": "annealing"}},
        {"migration": {"fresnel": True}},
    ],
)
def test_settings_of_2d_stages_are_refused(section):
    values = {
        "name": "a",
        "input": {"path": __file__},
        "near_surface_velocity": V,
        "geometry": {"dimensions": 3},
    }
    assert Config.model_validate(values).statics.iterations == 0  # as in release 0.1.0
    assert Config.model_validate({**values, "statics": {"iterations": 3}}).statics.iterations == 3
    with pytest.raises(ValueError, match="exists only for 2-D lines"):
        Config.model_validate(values | section)


@pytest.mark.parametrize(("name", "after_cmp"), [("plane", "split"), ("sphere", "split"), ("plane", "joint")])
def test_cmp_and_zero_offset_gathers_give_the_operator_and_its_spreading(name, after_cmp):
    body = BODIES[name]
    survey = replace(SMALL, bodies=(body,), ground=GROUNDS["sloping"]).survey()
    cube = stacked(survey, "true_amplitude_stack", search="pragmatic", after_cmp=after_cmp)
    assert np.all(np.array(errors(cube, body)) < [0.01, 0.1, 0.03])
    bins, points = middle(cube)
    path = body.path(points, points)
    spreading = path * (1 + path / 2 / getattr(body, "radius", np.inf))
    corrected = bins["true_amplitude_stack"].values[
        np.arange(len(points)), np.rint(path / V / 0.004).astype(int)
    ]
    assert np.median(corrected / spreading) == pytest.approx(1, abs=0.15)
