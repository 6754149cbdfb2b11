"""Stacks moved to a flat datum, against the exact sections there."""

import numpy as np
import pytest
from stack.stacks import CROSSING, FOLDED, HILLS, PLANES, interior, line_of, match, on_events, stack_of

from crs.config.redatum import RedatumConfig
from crs.core.messages import CrsError
from crs.datum.continuation import continue_upwards
from crs.pipeline import redatum


@pytest.fixture(scope="module")
def crossing():
    return stack_of(CROSSING, max_dips=3)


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


@pytest.mark.parametrize("elevation", [0, -100])
def test_redatuming_goes_down_into_the_ground(crossing, caplog, elevation):
    level = redatum(crossing, RedatumConfig(elevation=elevation))
    rays = on_events(CROSSING, level).query("event < 2")
    assert np.all(level["datum"] == elevation) and match(CROSSING, level) > 14 and caplog.text == ""
    assert np.median(np.abs(rays["found_k_nip"] / rays["k_nip"] - 1)) < 0.015


def test_events_above_the_datum_are_counted_and_a_datum_below_the_record_is_refused(crossing, caplog):
    assert np.isfinite(redatum(crossing, RedatumConfig(elevation=-400))["stack"]).all()
    assert "of the events are above it" in caplog.text
    with pytest.raises(CrsError, match="redatum.elevation is -5000"):
        redatum(crossing, RedatumConfig(elevation=-5000))


@pytest.mark.parametrize("elevation", [90, -60])
def test_continuation_moves_a_section_without_attributes(crossing, elevation):
    line = line_of(*PLANES, surface=HILLS)
    exact = crossing.assign(
        stack=(("cmp", "time"), line.section(crossing["easting"].values, crossing["datum"].values))
    )
    assert match(line, continue_upwards(exact, RedatumConfig(elevation=elevation))) > 22
