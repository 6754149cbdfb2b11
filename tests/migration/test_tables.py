"""Traveltimes where a plain fan of rays leaves holes, and the sum of the offset classes."""

import numpy as np
from scipy.special import erf

from crs.core.rays.model import from_function
from crs.migration.conditioning import plain_mean, weighted_mean
from crs.migration.tables import GAIN, TIME, Frame, traveltime_tables

FRAME = Frame(0.0, 10.0, 0, 401, 0.0, 5.0, 300)


def table(model):
    """The times and gains at the nodes from 240 m down, of a source at x = 2000 m."""
    found = traveltime_tables(model, FRAME, np.array([[2000.0, 0, 0]]), 4000, False)[0]
    return (found[:, :, field].reshape(FRAME.columns, -1)[:, 3:18] for field in (TIME, GAIN))


def test_a_slow_layer_leaves_no_hole_and_the_times_are_exact():
    model = from_function(
        lambda x, z: 400 + 1500 * (1 + erf((z - 60) / 40)) + 0 * x, (0, 4000), (0, 1600), (2000, 10)
    )
    time, gain = table(model)
    z = np.arange(0.125, 1600, 0.25)
    velocity = model.at(0.0, z)
    sine = np.linspace(0, 0.95, 300)[:, None] * velocity / velocity.max()
    ray_x, ray_time = (np.cumsum(0.25 * each / np.sqrt(1 - sine**2), axis=1) for each in (sine, 1 / velocity))
    aside = np.abs(FRAME.x - 2000)
    for node, depth in enumerate(FRAME.node_depth[3:18]):
        inside = aside < 1.7 * (depth - 100)
        exact = np.interp(aside, ray_x[:, round(4 * depth) - 1], ray_time[:, round(4 * depth) - 1])
        assert (gain[inside, node] > 0).all()
        assert np.abs(time[inside, node] - exact[inside]).max() < 5e-4


def test_the_shadow_behind_a_fast_body_has_amplitude():
    def velocity(x, z):
        return 2200 + 2600 * np.exp(-(((x - 2350) / 150) ** 2) - ((z - 450) / 90) ** 2)

    time, gain = table(from_function(velocity, (0, 4000), (0, 1600), (30, 30)))
    depth = FRAME.node_depth[3:18]
    inside = (np.abs(FRAME.x[:, None] - 2000) < 1.3 * depth) & (depth > 650)
    straight = np.hypot(FRAME.x[:, None] - 2000, depth) / 2200
    assert (gain[inside] > 0).all()
    assert (time[inside] < 1.03 * straight[inside]).all() and (time[inside] > straight[inside] - 0.09).all()


def test_noisy_offsets_count_for_less_and_amplitudes_are_kept():
    random = np.random.default_rng(0)
    true = np.tile(np.sin(np.arange(400) / 2), (5, 1))
    noise = random.normal(size=(12, 5, 400)) * np.r_[3, 3, np.full(10, 0.3)][:, None, None]
    filled = np.r_[np.ones(11), 0.5]
    images, mute = filled[:, None, None] * true + noise, np.ones(noise.shape)
    weighted = weighted_mean(images, mute, filled, 12.0)
    assert np.std(weighted - true) < 0.5 * np.std(plain_mean(images, mute, filled) - true)
    assert abs(np.sum(weighted * true) / np.sum(true**2) - 1) < 0.02
