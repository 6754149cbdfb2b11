"""Time migration by the CRS attributes, and the images' reliability."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stack.stacks import HILLS, VELOCITY, line_of, stack_of

from crs.config.migration import MigrationConfig
from crs.config.redatum import RedatumConfig
from crs.core.operators import Operator
from crs.migration.in_time import apex
from crs.migration.traces import stacked_traces
from crs.modelling import Diffractor, Reflector, plane
from crs.pipeline import redatum, time_migration

DIP = 15
LINE = line_of(
    Reflector(plane(-520, DIP, 800)), diffractors=(Diffractor(700, -260, 0.5),), surface=HILLS, noise=0.5
)


@pytest.fixture(scope="module")
def level():
    return redatum(stack_of(LINE, max_dips=2), RedatumConfig())


@pytest.fixture(scope="module")
def image(level):
    return time_migration(level, MigrationConfig())


@given(st.floats(-50, 50), st.floats(1500, 4000))
def test_the_apex_is_the_reflection_point_whatever_velocity_the_angle_refers_to(angle, velocity):
    sine, cosine, v0 = np.sin(np.radians(angle)), np.cos(np.radians(angle)), 1400.0
    seen = sine * v0 / velocity
    nip = (cosine * v0 / velocity) ** 2 / (1 - seen**2)
    found = apex(Operator(2 * 900 / velocity, seen, 0.0, nip), v0)
    assert found == pytest.approx((-900 * sine, 2 * 900 * cosine / velocity, velocity), abs=1e-6)


def test_a_dipping_plane_lands_at_its_vertical_time_with_its_amplitude(image):
    part = image.isel(cmp=slice(35, 100))
    true = 2 * (part["datum"] - LINE.earth.reflectors[0].elevation(part["easting"].values)) / VELOCITY
    deep = part["image"].where(abs(part["time"] - true) < 0.06)
    assert np.abs(deep.idxmax("time") - true).max() < 1.1 * LINE.interval
    assert float(deep.max("time").median()) == pytest.approx(1, abs=0.2)
    assert float(part["velocity"].interp(time=true).median()) == pytest.approx(VELOCITY, rel=0.01)


def test_a_diffraction_collapses(level, image):
    def share_at_the_point(section):
        power = section.sel(time=slice(0.2, 0.38)).isel(cmp=slice(45, 95)) ** 2
        return float(power.where(abs(power["easting"] - 700) < 40).sum() / power.sum())

    assert share_at_the_point(level["stack"]) < 0.3
    assert share_at_the_point(image["image"]) > 0.7


def test_noise_is_blank_in_the_trusted_image_and_the_reflector_is_whole(image):
    above, below = (image.sel(time=window) for window in (slice(0.05, 0.18), slice(0.45, 0.7)))
    assert above["image"].std() > 0.02
    assert np.mean(above["trusted_image"] != 0) < 0.05
    assert (below["trusted_image"] ** 2).sum() > 0.9 * (below["image"] ** 2).sum()


def test_the_kernel_against_a_plain_sum(level):
    """The bins are so close that nothing aliases, and only the first band is read."""
    level = level.isel(cmp=slice(60, 90), event=slice(0))
    level = level.assign_coords(x=level["x"] / 4).assign(v0=level["v0"] * 0 + VELOCITY)
    traces = stacked_traces(level, "linear")
    filtered = traces.half_derivative()
    data = filtered(traces.data * traces.table[["length"]].to_numpy() / traces.spacing)[:30]
    vertical = level["time"].values[40:180]
    slant = np.hypot(vertical, 2 * (level["x"].values[:, None] - level["x"].values[12]) / VELOCITY)
    values = np.take_along_axis(data, np.rint(slant * filtered.rate).astype(int), axis=1)
    expected = np.sum(values * 2 * traces.spacing / VELOCITY * vertical / slant**1.5, axis=0)
    found = time_migration(level, MigrationConfig(stack="linear"))["image"].values[12, 40:180]
    assert found == pytest.approx(expected, abs=0.02 * np.abs(expected).max())


def test_the_chosen_stack_is_the_one_migrated(level, image):
    doubled = level.assign(fresnel_stack=2 * level["sharp_stack"])
    found = time_migration(doubled, MigrationConfig(stack="fresnel"))["image"]
    assert found.values == pytest.approx(2 * image["image"].values, abs=1e-5)


def test_a_line_without_events_has_the_velocity_of_its_datum():
    noise = replace(
        LINE, earth=replace(LINE.earth, reflectors=(Reflector(plane(-300), 0.0),), diffractors=())
    )
    image = time_migration(redatum(stack_of(noise), RedatumConfig()), MigrationConfig())
    assert np.mean(image["trusted_image"] != 0) < 0.02
    assert np.isfinite(image["image"]).all()
