"""Migration of a volume, against closed forms and a plain sum."""

import numpy as np
import pytest
import xarray as xr
from velocity import gradients
from velocity.gradients import AXIS, hills, time

from crs.compute.parallel import Tile
from crs.config.migration import MigrationConfig
from crs.core.rays.volume import VolumeModel
from crs.core.survey import Grid
from crs.migration.volume import depths, joined, migrate
from crs.migration.volume_tables import PER_ELEVATION, SHAPES, shapes, tables
from crs.modelling.wavelets import ricker

GROUND = gradients.ground()
GRID = Grid(0, 0, 90, 0, 25, AXIS.size, 0, 25, AXIS.size)
TIME = np.arange(0, 1.2001, 0.004)
X, Y = np.meshgrid(AXIS, AXIS)  # by (inline, crossline)
SURFACE = np.stack([X, Y, -hills(X, Y)], axis=-1)
CONSTANT = VolumeModel.following(lambda *_: 2500.0, gradients.RANGES, (400, 400, 150))


def image_of(two_way, model, tiles=1, **settings):
    data = ricker((TIME - two_way[..., None]) * GROUND.frequency).astype(np.float32)
    dims = "inline", "crossline", "time"
    stack = xr.Dataset({"stack": (dims, data), "trusted_stack": (dims, 0.5 * data)}, {"time": TIME})
    config = MigrationConfig(max_depth=900, **settings)
    images = [
        image for tile in range(tiles) for image in migrate(stack, model, GROUND, config, Tile(tile, tiles))
    ]
    return joined(images, depths(model, GROUND, config), model, GROUND, GRID).in_memory()


def test_the_tables_give_the_times_of_the_closed_form():
    depth = np.array([300.0, 600, 900])
    table = tables(gradients.model(), GROUND, np.array([700.0]), np.array([800.0]), depth, 60)[0, 0]
    for factors, point in zip(table.T, np.c_[[700] * 3, [800] * 3, depth], strict=True):
        chord = (SURFACE - point).reshape(-1, 3)
        distance = np.linalg.norm(chord, axis=1)
        u, v, up = chord.T / distance
        slowness = factors[:SHAPES] @ shapes(u, v) + factors[PER_ELEVATION] * hills(X, Y).ravel()
        exact = time(SURFACE, point).ravel()
        assert np.abs(slowness * distance - exact)[(-up > 0.65) & (2 * exact < GROUND.duration)].max() < 1e-3


def test_a_dipping_plane_keeps_its_depth_and_its_amplitude():
    normal = np.array([0.3, -0.2, 1]) / np.linalg.norm([0.3, -0.2, 1])
    volume = image_of(2 * (np.array([750, 750, 500]) - SURFACE) @ normal / 2500, CONSTANT).isel(
        inline=30, crossline=30
    )
    wanted = ricker(2 * (volume["depth"].values - 500) * normal[2] / 2500 * GROUND.frequency)
    near = np.abs(volume["depth"].values - 500) < 100
    assert volume["image"].values[near] == pytest.approx(wanted[near], abs=0.15)
    assert volume["weighted_image"].values == pytest.approx(0.5 * volume["image"].values, abs=1e-5)


def test_a_point_focuses_in_its_place_whatever_the_tiles():
    two_way = 2 * time(SURFACE, np.array([800.0, 650, 600]))
    volume = image_of(two_way, gradients.model())
    power = (volume["image"] ** 2).rolling(depth=7, center=True).mean()
    peak = power.isel(power.argmax(...))
    assert (float(peak["x"]), float(peak["y"])) == (800, 650)
    assert float(peak["depth"]) == pytest.approx(600, abs=10)
    assert float(power.where(np.hypot(volume["x"] - 800, volume["y"] - 650) > 120).max()) < 0.01 * float(peak)
    assert volume.identical(image_of(two_way, gradients.model(), tiles=3))


def test_the_kernel_makes_the_plain_sum():
    """The aperture is too narrow for any aliasing."""
    two_way = 0.6 + 0.004 * np.sin(X / 90) + 1e-5 * Y
    column = image_of(two_way, CONSTANT, max_dip=18).isel(inline=28, crossline=33).sel(depth=slice(600, 850))
    chord = SURFACE[..., None, :] - np.c_[np.full((column.sizes["depth"], 2), [825, 700]), column["depth"]]
    distance = np.linalg.norm(chord, axis=-1)
    taper = np.clip(
        (1 - np.hypot(chord[..., 0], chord[..., 1]) / distance / np.sin(np.radians(18))) / 0.18, 0, 1
    )
    slope_y, slope_x = (slope[..., None] for slope in np.gradient(hills(X, Y), 25.0))
    facing = -chord[..., 2] - slope_x * chord[..., 0] - slope_y * chord[..., 1]
    lag = 2 * distance / 2500 - two_way[..., None]
    slope = (ricker((lag + 1e-5) * 25) - ricker((lag - 1e-5) * 25)) / 2e-5
    wanted = np.sum(-slope / (2 * np.pi) * 2 / 2500 * facing / distance**2 * taper * 25**2, axis=(0, 1))
    assert column["image"].values == pytest.approx(wanted, abs=0.08 * np.abs(wanted).max())
