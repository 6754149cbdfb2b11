"""Prestack time migration under hills, its velocities, and the depth image in time."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from stack.stacks import VELOCITY, line_of, stack_of

from crs.compute.parallel import Tile
from crs.config.migration import MigrationConfig
from crs.config.redatum import RedatumConfig
from crs.migration import tables
from crs.migration.images import join
from crs.migration.time_tables import TimeModel, straight_ray_tables
from crs.modelling import Diffractor, Reflector, plane, waves
from crs.pipeline import depth_image_in_time, prestack_time_migration
from crs.velocity.in_time import time_velocity

HILLS = waves(0.0, (45.0, 1300.0, 300.0), (5.0, 190.0, 0.0))
PLANE = Reflector(plane(-540, 10, 800))
LINE = line_of(PLANE, diffractors=(Diffractor(700, -280, 0.5),), surface=HILLS, noise=0.3)
SURVEY, CONFIG = LINE.survey(), MigrationConfig()


@pytest.fixture(scope="module")
def stack():
    return stack_of(LINE, max_dips=2)


@pytest.fixture(scope="module")
def field(stack):
    return time_velocity(SURVEY, stack, CONFIG)


@pytest.fixture(scope="module")
def image(field):
    return prestack_time_migration(SURVEY, field, RedatumConfig(), CONFIG)


def time_of_plane(image):
    return 2 * (image["datum"] - PLANE.elevation(image["easting"].values)) / VELOCITY


def test_tables_hold_the_times_of_a_gradient_and_their_own_derivative():
    """Straight rays at the RMS velocity are right to second order in the distance."""
    v0, gradient, height = 1800.0, 0.6, 30.0
    frame = tables.Frame(-300.0, 100.0, 0, 7, 0.0, 0.002, 490)
    tau = np.maximum(frame.node_depth, 1e-9)
    rms = v0 * np.sqrt(np.expm1(gradient * tau) / (gradient * tau))
    model = TimeModel(np.tile(rms, (7, 1)), np.zeros(7), np.full(7, v0))
    found = straight_ray_tables(model, frame, np.array([[0.0, -height, 0.0]]), 1e4, False)[0]
    time, by_tau = (found[:, :, field].reshape(7, -1)[:, 15:30] for field in (tables.TIME, tables.PZ))
    depth = v0 / gradient * np.expm1(gradient * tau[15:30] / 2)
    squared = frame.x[:, None] ** 2 + (depth + height) ** 2
    ends = (v0 - gradient * height) * (v0 + gradient * depth)
    assert time == pytest.approx(np.arccosh(1 + gradient**2 * squared / (2 * ends)) / gradient, abs=3e-4)
    assert by_tau[:, 1:-1] == pytest.approx(np.gradient(time, tau[15:30], axis=1)[:, 1:-1], abs=1e-3)


def test_a_diffractor_focuses_at_its_place(image):
    true = 2 * (float(image["datum"][0]) + 280) / VELOCITY
    power = image["image"].sel(time=slice(true - 0.1, true + 0.1)).isel(cmp=slice(40, 100)) ** 2
    peak = power.isel(power.argmax(...))
    assert float(peak["easting"]) == pytest.approx(700, abs=10)
    assert float(peak["time"]) == pytest.approx(true, abs=0.008)
    assert power.where(abs(power["easting"] - 700) > 50).max() < 0.1 * peak


@pytest.mark.parametrize("level", [None, 150.0, -100.0])
def test_a_plane_lands_at_its_vertical_time_from_any_datum_with_its_amplitude(field, level):
    part = prestack_time_migration(SURVEY, field, RedatumConfig(elevation=level), CONFIG).isel(
        cmp=slice(50, 105)
    )
    deep = part["image"].where(abs(part["time"] - time_of_plane(part)) < 0.06)
    assert np.abs(deep.idxmax("time") - time_of_plane(part)).max() < LINE.interval
    assert float(deep.max("time").median()) == pytest.approx(1, abs=0.15)
    assert float(part["velocity"].interp(time=time_of_plane(part)).median()) == pytest.approx(
        VELOCITY, rel=0.01
    )


def test_the_gathers_are_flat(image):
    gathers = image["gathers"].sel(gather=(image["gather_x"] > 500) & (image["gather_x"] < 1100))
    true = xr.DataArray(np.interp(gathers["gather_x"], image["x"], time_of_plane(image)), dims="gather")
    peaks = gathers.where(abs(gathers["time"] - true) < 0.06).idxmax("time")
    assert gathers.sizes["gather"] > 3 and np.abs(peaks - true).max() <= LINE.interval


@pytest.mark.parametrize("error", [0.95, 1.05])
def test_the_gathers_correct_wrong_attributes(stack, error):
    wrong = stack.assign(event_k_nip=stack["event_k_nip"] / error**2)
    first, last = (
        float(
            time_velocity(SURVEY, wrong, MigrationConfig(time_updates=updates))["velocity"][
                60:100, 130:140
            ].mean()
        )
        for updates in (0, 3)
    )
    assert first == pytest.approx(error * VELOCITY, rel=0.015) and last == pytest.approx(VELOCITY, rel=0.007)


def test_tiles_give_the_same_bits(field, image):
    tiles = [prestack_time_migration(SURVEY, field, RedatumConfig(), CONFIG, Tile(n, 3)) for n in range(3)]
    xr.testing.assert_identical(join(tiles), image)


def test_dead_traces_give_an_empty_image(stack):
    silent = replace(SURVEY, data=0 * SURVEY.data)
    field = time_velocity(silent, stack, MigrationConfig(time_updates=1))
    assert not prestack_time_migration(silent, field, RedatumConfig(), CONFIG)["image"].any()


def test_a_depth_image_goes_to_the_vertical_time_of_a_gradient(stack):
    depth, gradient = np.arange(-60.0, 800, 4), 0.8
    below = np.maximum(depth + stack["datum"].values[:, None], 0)
    model = (
        stack[["datum"]]
        .assign(velocity=(("cmp", "depth"), VELOCITY + gradient * below))
        .assign_coords(depth=depth)
    )
    image = model.assign(image=0 * model["velocity"] + np.exp(-(((depth - 500) / 12) ** 2)))
    found = depth_image_in_time(image, model, stack, RedatumConfig(elevation=100, velocity=2500))["image"]
    in_rock = 2 / gradient * np.log1p(gradient * (500 + stack["datum"]) / VELOCITY)
    true = in_rock + 2 * (100 - stack["datum"]) / 2500
    assert np.abs((found * found["time"]).sum("time") / found.sum("time") - true).max() < 5e-4
