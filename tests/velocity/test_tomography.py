from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from velocity.lines import true_events, true_ground

from crs.compute.parallel import Tile, set_threads
from crs.config.velocity import VelocityConfig
from crs.core.messages import CrsError
from crs.core.rays.ground import Ground
from crs.core.rays.model import from_function
from crs.core.rays.reflections import Elements, Pairs, demigrate_elements, reflect
from crs.core.survey import Grid
from crs.modelling import Earth, Layers, Line, Reflector, Spread, plane, waves
from crs.velocity.picking.picks import complete
from crs.velocity.section import estimate_section
from crs.velocity.tomography.least_squares import equations, solve
from crs.velocity.tomography.line import moveouts, reflection_points, tomography
from crs.velocity.tomography.prior import LinePrior, Scales
from crs.velocity.tomography.regularisation import FIRST_GUESS, likeliest_scales
from crs.velocity.updates.gathers import analyse, join
from crs.velocity.updates.update import choose_model, flatness, update

CONFIG = VelocityConfig()
REFLECTORS = (
    Reflector(plane(-400)),
    Reflector(plane(-750, 8, 1250)),
    Reflector(waves(-1100, (50, 4000, 900))),
)
EARTH = Earth(2000, REFLECTORS, surface=waves(0, (30, 1700, 300)), gradient=0.7, lateral_gradient=0.05)
LINE = Line(EARTH, Spread(2500, 25, 50, 1000), 25, 0.004, 1.2, noise=0.7)
FLAT = Ground(np.linspace(0, 4000, 161), np.zeros(161), np.full(161, 2000.0), 25.0, 1.6, 0.0)


def exact_picks(line):
    ground = true_ground(line, np.linspace(0, line.spread.length, 201))
    return complete(true_events(line, ground.x[20:-20:8]), ground), ground


def searched_picks(velocity, depths, spread, noise=0.0):
    """What a search over offsets up to `spread` times the depth finds of level reflectors under FLAT."""
    model = from_function(velocity, (0, 4000), (0, 1600), (40, 40))
    x, depth = (a.ravel() for a in np.meshgrid(np.arange(400, 3601, 80.0), np.array(depths, float)))
    elements, offset = Elements(x, depth, 0 * x), np.outer(spread * depth, np.arange(0.025, 1, 0.05))
    normals, pairs = demigrate_elements(model, FLAT, elements), reflect(model, FLAT, elements, offset)
    aside = (pairs.source + pairs.receiver) / 2 - normals.x[:, None]
    square = pairs.time**2 - (normals.time[:, None] + 2 * normals.slowness[:, None] * aside) ** 2
    sine = 2000 * normals.slowness
    bend = np.array([np.polyfit(h**2, t2, 1)[0] for h, t2 in zip(offset / 2, square, strict=True)])
    k_nip = bend * 2000 / (2 * normals.time * (1 - sine**2))
    k_nip *= 1 + noise * np.random.default_rng(1).standard_normal(x.size)
    picks = pd.DataFrame({"x": normals.x, "time": normals.time, "angle": np.degrees(np.arcsin(sine))})
    picks = picks.assign(k_nip=k_nip, k_nip_error=0.002 * k_nip, far_offset=spread * depth, horizon=depth)
    return complete(picks.dropna(), FLAT), depth


def first_breaks(time, longest):
    """Under FLAT, from their time as a function of offset."""
    x, offset = (
        each.ravel()
        for each in np.meshgrid(np.arange(0, 4001 - longest, 200.0), longest * np.arange(1, 7) / 6)
    )
    table = pd.DataFrame({"source_x": x, "receiver_x": x + offset, "offset": offset, "time": time(offset)})
    return table.assign(source_elevation=0.0, source_depth=0.0, receiver_elevation=0.0)


def errors(model, earth, scale=1):
    x, depth = scale * np.linspace(500, 2000, 7)[:, None], scale * np.linspace(0, 1050, 8)
    return np.abs(model.at(x, depth) / earth.velocity_at(x, -depth) - 1)


def test_the_banded_solution_and_its_likelihood_match_dense_algebra():
    random = np.random.default_rng(0)
    model = from_function(lambda x, z: 2000 + z + 0 * x, (0, 600), (0, 400), (100, 100))
    nodes, scales = model.nodes.ravel(), Scales(0.1, 0.7, 0.5, 0.3)
    prior = LinePrior(
        model, 0.9 * model.nodes, FLAT, Elements(*np.array([[300.0], [200], [0.3]])), np.ones(1)
    )
    first, rows = random.integers(0, nodes.size - 20, 40), random.normal(0, 0.01, (40, 20))
    rows[::3, 12:], residual = 0, random.normal(size=40)
    halves = (slice(0, 30), slice(30, 40))
    data, surface = (equations(prior, model.nodes, [(first[k], rows[k], residual[k])], 1) for k in halves)
    found = solve(prior, data, surface, scales)

    dense, weight = np.zeros((40, nodes.size)), np.repeat([1, 1 / scales.surface], [30, 10])
    np.put_along_axis(dense, first[:, None] + np.arange(20), weight[:, None] * rows, 1)
    lower = sum(np.diag(band[: nodes.size - k], -k) for k, band in enumerate(prior.matrix(scales)))
    covariance = np.linalg.inv(lower + np.tril(lower, -1).T) + prior.trend @ prior.trend.T
    spread, seen = dense @ covariance @ dense.T + np.eye(40), weight * residual + dense @ (0.1 * nodes)
    expected = 0.9 * nodes + covariance @ dense.T @ np.linalg.solve(spread, seen)
    np.testing.assert_allclose(found.nodes, expected, rtol=1e-6)
    assert found.cost == pytest.approx(seen @ np.linalg.solve(spread, seen))
    assert found.information == pytest.approx(np.linalg.slogdet(spread)[1])

    # Spare threads try scales ahead of the search, which must not change its path.
    chosen = set()
    for threads in (1, 5, 2):
        set_threads(threads)
        chosen.add(likeliest_scales(prior, data, surface, FIRST_GUESS))
    assert len(chosen) == 1
    assert chosen != {FIRST_GUESS}


def test_a_pick_has_no_time_only_where_its_rays_failed():
    table = pd.DataFrame({"x": [2000.0], "time": 0.5, "angle": 0.0, "k_nip": 1 / 500, "k_n": -1 / 500})
    source = np.array([[1500.0, 3000.0, np.nan]])  # around the pick; beyond its operator's reach; lost
    pairs = Pairs(*6 * [source])._replace(receiver=source + 1000)
    np.testing.assert_allclose(moveouts(complete(table, FLAT), FLAT).times(pairs), [[0.5**0.5, 0, np.nan]])


def test_gradients_under_hills_are_recovered_at_any_scale():
    estimate = tomography(*exact_picks(LINE), CONFIG)
    assert errors(estimate.model, EARTH).max() < 0.01
    small = LINE.scaled(0.1)
    np.testing.assert_allclose(
        tomography(*exact_picks(small), CONFIG).model.nodes, estimate.model.nodes, rtol=1e-4
    )
    points = reflection_points(estimate).query("horizon == 1")
    np.testing.assert_allclose(points["point_depth"], -REFLECTORS[1].elevation(points["point_x"]), atol=3.5)
    np.testing.assert_allclose(points["dip"], 8, atol=0.3)


def test_a_long_spread_does_not_bias_the_depths():
    picks, depth = searched_picks(lambda x, z: 2000 + 1.2 * z + 0 * x, [400, 800, 1200], spread=2)

    def bias(picks):
        return np.mean(reflection_points(tomography(picks, FLAT, CONFIG))["point_depth"] / depth - 1)

    assert abs(bias(picks)) < 0.001
    assert bias(picks.assign(far_offset=picks["far_offset"] / 10)) > 0.004


def test_a_buried_slow_lens_is_recovered():
    def background(x, depth):
        return 2000 + 0.5 * depth + 0 * x

    def lens(x, depth):
        return background(x, depth) - 300 * np.exp(-(((x - 2100) / 450) ** 2) - ((depth - 600) / 200) ** 2)

    picks, depth = searched_picks(lens, [250, 450, 650, 850, 1050, 1300], spread=1.2, noise=0.005)
    estimate = tomography(picks, FLAT, CONFIG)
    x, z = np.meshgrid(np.arange(600, 3400, 20.0), np.arange(0, 1200, 20.0))
    anomaly = estimate.model.at(x, z) - background(x, z)
    assert -330 < anomaly.min() < -210
    assert np.hypot(x.flat[anomaly.argmin()] - 2100, z.flat[anomaly.argmin()] - 600) < 80
    assert np.sqrt(np.mean((estimate.model.at(x, z) - lens(x, z)) ** 2)) < 20
    assert np.abs(reflection_points(estimate)["point_depth"] - depth).max() < 8


@pytest.mark.filterwarnings("ignore:divide by zero")  # plane interfaces have no finite radius
def test_shallow_layers_under_a_long_slope_are_recovered():
    interfaces = (plane(-120, -8), plane(-260, -9), plane(-420, -6))
    earth = Layers((1200, 1900, 2600, 3200), interfaces, plane(0, -8))
    picks, ground = exact_picks(Line(earth, Spread(4000, 10, 30, 450), 50, 0.002, 0.75))
    points = reflection_points(tomography(picks.assign(k_nip_error=0.005 * picks["k_nip"]), ground, CONFIG))
    for number, rows in points.groupby("horizon"):
        np.testing.assert_allclose(-rows["point_depth"], interfaces[number](rows["point_x"]), atol=12)


def test_outliers_lose_their_weight():
    picks, ground = exact_picks(LINE)
    wrong = picks.index % 7 == 3
    estimate = tomography(picks.assign(k_nip=picks["k_nip"] * np.where(wrong, 1.6, 1)), ground, CONFIG)
    assert errors(estimate.model, EARTH).max() < 0.015
    points = reflection_points(estimate)
    assert points["weight"][wrong].max() < 0.1 < 0.8 < points["weight"][~wrong].min()
    assert points["residual"][wrong].min() > 30


def test_a_wrong_near_surface_velocity_yields_to_the_reflections():
    picks, ground = exact_picks(LINE)
    assert errors(tomography(picks, ground._replace(v0=ground.v0 / 3), CONFIG).model, EARTH).max() < 0.03


@pytest.mark.parametrize("noise", [0.0, 0.005])
def test_the_velocity_of_a_thin_hard_cap_is_not_drawn_down_to_the_reflectors(noise):
    picks, depth = searched_picks(lambda x, z: 2000 + 0 * x + 0 * z, [400, 700, 1000], 1.0, noise)
    cap = FLAT._replace(v0=np.full(161, 2900.0))
    refracted = first_breaks(lambda offset: offset / 2900, 600)
    points = reflection_points(tomography(picks, cap, CONFIG, shallow=refracted))
    assert np.abs(points["point_depth"] - depth).max() < 6


def test_a_start_model_keeps_its_detail_below_the_picks():
    def layered(x, depth):
        return EARTH.velocity_at(x, -depth) + 400 * np.exp(-(((depth - 1450) / 120) ** 2))

    estimate = tomography(*exact_picks(LINE), CONFIG, lambda x, depth: 1.05 * layered(x, depth))
    assert errors(estimate.model, EARTH).max() < 0.015
    section = estimate_section(estimate, Grid(0, 0, 90, 0, 12.5, 201)).isel(cmp=100)
    assert section["velocity"].interp(depth=1450) == pytest.approx(layered(1250, 1450), rel=0.03)
    assert section["coverage"].interp(depth=300) > 2 > 0.1 > section["coverage"].interp(depth=1450)


@pytest.mark.parametrize("count", [0, 3])
def test_too_few_picks_give_a_guess_that_says_so(count, caplog):
    picks, ground = exact_picks(LINE)
    guess = tomography(picks[:count], ground, CONFIG)
    assert f"is a guess, and so are all depths: picks.csv has only {count}" in caplog.text
    assert guess.picks.empty and not guess.coverage.any()
    assert guess.model.at(ground.x, -ground.datum) == pytest.approx(np.median(ground.v0), rel=0.05)


def test_node_spacing_and_smoothing_are_obeyed():
    picks, ground = exact_picks(LINE)
    assert tomography(picks, ground, VelocityConfig(node_spacing=(500, 300))).model.step_x == 500
    with pytest.raises(CrsError, match="node_spacing gives a grid"):
        tomography(picks, ground, VelocityConfig(node_spacing=(0.001, 0.001)))
    picks, _ = searched_picks(lambda x, z: 2000 + 200 * np.sin(z / 200) + 0 * x, [300, 600, 900, 1200], 1)
    free, stiff = (tomography(picks, FLAT, VelocityConfig(smoothing=factor)).model for factor in (1, 100))
    assert np.abs(np.diff(stiff.nodes, 2)).mean() < np.abs(np.diff(free.nodes, 2)).mean() / 2


def test_a_grid_with_too_many_equations_is_made_coarser(monkeypatch):
    picks, ground = exact_picks(LINE)
    usual = tomography(picks, ground, CONFIG).model
    monkeypatch.setattr("crs.velocity.tomography.line.MOST_ENTRIES", 50_000)
    coarse = tomography(picks, ground, CONFIG).model
    assert coarse.nodes.size < usual.nodes.size / 2
    assert errors(coarse, EARTH).max() < 0.01


@pytest.fixture(scope="module")
def too_fast():
    picks, ground = exact_picks(LINE)
    picks = picks.assign(k_nip=picks["k_nip"] / 1.08, k_nip_error=0.04 * picks["k_nip"])
    return LINE.survey(), tomography(picks, ground, CONFIG)


def test_an_update_flattens_the_gathers(too_fast):
    survey, estimate = too_fast
    before = analyse(survey, estimate)
    better = update(estimate, before, CONFIG)
    better = update(better, analyse(survey, better), CONFIG)
    after = analyse(survey, better)
    assert errors(better.model, EARTH).mean() < 0.006 < 0.03 < errors(estimate.model, EARTH).mean()
    assert before.events["moveout_ms"].median() > 5
    table = flatness([before, after])
    assert table["moveout_ms"][1] < 1.5 and table["semblance"][1] > table["semblance"][0] + 0.1
    assert table["chosen"].tolist() == [False, True]
    assert flatness([after, before])["chosen"].tolist() == [True, False]
    assert choose_model([estimate, better], [before, after]).estimate is better
    assert choose_model([better, estimate], [after, before]).analysis is after


def test_the_analysis_does_not_depend_on_tiles(too_fast):
    whole, tiled = analyse(*too_fast), join([analyse(*too_fast, Tile(n, 23)) for n in range(23)])
    np.testing.assert_array_equal(tiled.gathers, whole.gathers)
    np.testing.assert_array_equal(tiled.pairs, whole.pairs)


def test_gathers_of_noise_leave_the_model_alone(too_fast, caplog):
    estimate, noise = too_fast[1], replace(LINE, noise=1000).survey()
    after = update(estimate, analyse(noise, estimate), CONFIG)
    assert after.settled and after.model is estimate.model
    assert "not updated" in caplog.text
