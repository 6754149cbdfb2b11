import numpy as np
import pytest
import xarray as xr
from velocity.lines import true_events, true_ground, true_model

from crs.core.rays.model import derivatives, from_function, from_section
from crs.core.rays.reflections import (
    Elements,
    demigrate_elements,
    frechet,
    migrate_elements,
    normal_rays,
    reflect,
)
from crs.core.rays.tracing import trace
from crs.modelling import Earth, Line, Reflector, Spread, plane, waves

EARTH = Earth(
    2000,
    (Reflector(plane(-500)), Reflector(plane(-1000, 15, 1500))),
    surface=waves(0, (30, 2000, 300)),
    gradient=0.8,
    lateral_gradient=0.1,
)
LINE = Line(EARTH, Spread(3000, 25, 50, 1000), 25, 0.004, 1.5)
GROUND = true_ground(LINE, np.arange(0, 3001, 5.0))
MODEL = true_model(LINE, 2000, 100)
EVENTS = true_events(LINE, np.linspace(1100, 2100, 6))


def bumpy(x, depth):
    return 2000 + 0.5 * depth + 120 * np.sin(x / 300) * np.cos(depth / 250)


BUMPY = from_function(bumpy, (0, 3000), (-500, 2000), (100, 100))


def test_spline_follows_a_function_and_is_constant_beyond_its_edges():
    x, depth = np.random.default_rng(0).uniform([300, 0], [2700, 1700], (50, 2)).T
    np.testing.assert_allclose(BUMPY.at(x, depth), bumpy(x, depth), atol=0.1)
    np.testing.assert_allclose(MODEL.at(x, depth), EARTH.velocity_at(x, -depth))
    np.testing.assert_array_equal(BUMPY.at(x, 2000.0), BUMPY.at(x, 9000.0))


def test_derivatives_match_finite_differences():
    def v(dx, dz):
        return BUMPY.at(1234.0 + dx, 567.0 + dz)

    expected = (
        v(0, 0),
        (v(1, 0) - v(-1, 0)) / 2,
        (v(0, 1) - v(0, -1)) / 2,
        v(1, 0) - 2 * v(0, 0) + v(-1, 0),
        (v(1, 1) - v(1, -1) - v(-1, 1) + v(-1, -1)) / 4,
        v(0, 1) - 2 * v(0, 0) + v(0, -1),
    )
    np.testing.assert_allclose(derivatives(BUMPY, 1234.0, 567.0), expected, rtol=1e-4)


def test_rays_in_a_gradient_have_the_closed_form_time_and_spreading():
    rays = trace(MODEL, 1500, 0, np.radians([-40, 0, 25]), 0.4, samples=4)
    exact = EARTH.time(np.array([1500.0, 0.0]), np.array([rays["x"], -rays["z"]]))
    np.testing.assert_allclose(exact, np.tile([0.1, 0.2, 0.3, 0.4], (3, 1)), rtol=1e-6)
    np.testing.assert_allclose(rays["q2"], rays["sigma"])
    assert (np.sign(rays["x"][[0, 2], -1] - 1500) == [-1, 1]).all()


def test_both_dynamic_solutions_predict_neighbouring_rays():
    v = BUMPY.at(1500.0, 0.0)
    turn, step = 1e-4, 0.1
    rays = {k: a[:, 0] for k, a in trace(BUMPY, [1500, 1500, 1500 + step], 0, [0, turn, 0], 0.6).items()}
    normal = np.array([rays["pz"][0], -rays["px"][0]]) / np.hypot(rays["px"][0], rays["pz"][0])
    across = normal @ np.array([rays["x"] - rays["x"][0], rays["z"] - rays["z"][0]])
    assert across[1] == pytest.approx(rays["q2"][0] * turn / v, rel=5e-3)
    assert across[2] == pytest.approx(rays["q1"][0] * step, rel=5e-3)
    np.testing.assert_allclose(rays["q1"] * rays["p2"] - rays["q2"] * rays["p1"], 1, rtol=1e-4)


def test_long_steps_through_thin_layers_keep_the_time():
    model = from_function(lambda x, z: 2400 + 300 * np.sin(z / 60) + 0 * x, (0, 3000), (0, 1500), (200, 100))
    x, depth, dip = np.array([[1500.0], [1200.0], [0.0]])
    pairs = reflect(model, GROUND._replace(datum=0 * GROUND.x), Elements(x, depth, dip), np.array([[2000.0]]))
    # In flat layers the horizontal slowness is constant, and the time is an integral over depth.
    p, v = pairs.receiver_slope[0, 0], model.at(0.0, np.arange(0.5, 1200))
    assert pairs.time[0, 0] == pytest.approx(2000 * p + 2 * np.sqrt(v**-2 - p**2).sum(), abs=2e-4)


def test_a_blocky_section_is_smoothed_with_its_vertical_time_kept():
    x, depth = np.arange(0, 1000, 10.0), np.arange(0, 1000, 10.0)
    velocity = np.tile(np.where(depth < 495, 2000.0, 3000.0), (x.size, 1))
    section = xr.Dataset(
        {"velocity": (("cmp", "depth"), velocity)}, {"x": ("cmp", x), "depth": depth}, {"frequency": 25}
    )
    smooth = from_section(section).at(500.0, depth)
    assert np.abs(np.diff(smooth)).max() < 150
    assert np.sum(1 / smooth) == pytest.approx(np.sum(1 / velocity[0]), rel=1e-4)


def test_normal_rays_find_the_reflection_points_and_return():
    normals = normal_rays(EVENTS, GROUND)
    elements = migrate_elements(MODEL, GROUND, normals)
    np.testing.assert_allclose(elements.x, EVENTS["point_x"], atol=0.05)
    np.testing.assert_allclose(-elements.depth, EVENTS["point_elevation"], atol=0.05)
    np.testing.assert_allclose(np.degrees(elements.dip), 15 * EVENTS["event"], atol=0.01)
    for found, given in zip(demigrate_elements(MODEL, GROUND, elements), normals, strict=True):
        np.testing.assert_allclose(found, given, atol=5e-3 * np.abs(given).max())


def test_pairs_have_the_exact_reflection_times():
    elements = migrate_elements(MODEL, GROUND, normal_rays(EVENTS, GROUND))
    offset = np.tile([100.0, 500.0, 900.0], (len(EVENTS), 1))
    pairs = reflect(MODEL, GROUND, elements, offset)
    np.testing.assert_allclose(pairs.receiver - pairs.source, offset)
    ends = (np.array([x.ravel(), EARTH.surface(x.ravel())]) for x in (pairs.source, pairs.receiver))
    exact = EARTH.arrivals(*ends).set_index(["trace", "event"])["time"]
    wanted = list(enumerate(np.repeat(EVENTS["event"], 3)))
    np.testing.assert_allclose(pairs.time.ravel(), exact[wanted], atol=5e-6)


def test_frechet_derivatives_match_finite_differences():
    normals, offset = normal_rays(EVENTS, GROUND), np.tile([100.0, 800.0], (len(EVENTS), 1))
    elements = migrate_elements(BUMPY, GROUND, normals)
    seen = reflect(BUMPY, GROUND, elements, offset)
    mix = np.tile([[-1.0, 1.0]], (len(EVENTS), 1, 1))
    first, rows = frechet(BUMPY, GROUND, elements, seen, mix)

    def moveout(change):
        """Compare the modelled times with the first model's, between the same points."""
        model = BUMPY._replace(nodes=BUMPY.nodes + change)
        pairs = reflect(model, GROUND, migrate_elements(model, GROUND, normals), offset)
        moved = (seen.source_slope + seen.receiver_slope) * (pairs.source - seen.source)
        return np.diff(pairs.time - moved)[:, 0]

    for seed in range(3):
        change = np.random.default_rng(seed).normal(0, 1, BUMPY.nodes.shape)
        predicted = [row[0] @ change.ravel()[at : at + row.size] for at, row in zip(first, rows, strict=True)]
        found = (moveout(change) - moveout(-change)) / 2
        # Rays take one step for each cell, which costs a few per cent on so rough a change.
        np.testing.assert_allclose(predicted, found, atol=0.05 * np.abs(found).max())
