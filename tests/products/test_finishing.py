"""The finish of delivered sections."""

import numpy as np
import pytest
from field_files import ricker
from stack.stacks import decibels

from crs.config.deliver import DeliverConfig
from crs.core.messages import CrsError
from crs.products.finishing import finished

TIME = 0.004 * np.arange(250)
BINS = np.arange(70)[:, None]


def test_fx_keeps_crossing_straight_events_and_attenuates_noise():
    clean = ricker(TIME - 0.3 - 0.003 * BINS, 25) - ricker(TIME - 0.6 + 0.004 * BINS, 25)
    noisy = clean + 0.2 * np.random.default_rng(0).standard_normal(clean.shape)
    assert decibels(finished(clean + 1e-9, TIME, 25, DeliverConfig(fx=True)), clean) > 20
    assert decibels(finished(noisy, TIME, 25, DeliverConfig(fx=True)), clean) > decibels(noisy, clean) + 4


def test_each_band_holds_at_its_own_time():
    low, high = (np.sin(2 * np.pi * frequency * TIME + 1)[None] for frequency in (15, 60))
    config = DeliverConfig(time_variant_filter=[(0.4, (30, 45, 80, 100)), (0.6, (4, 8, 25, 40))])
    found = finished(low + high, TIME, 25, config)
    assert found[:, 40:100] == pytest.approx(high[:, 40:100], abs=0.03)
    assert found[:, 150:210] == pytest.approx(low[:, 150:210], abs=0.03)


def test_gains_leave_mutes_alone():
    section = np.cos(2 * np.pi * 25 * TIME)[None] * (TIME > 0.2) / np.maximum(TIME, 0.1) ** 2
    assert np.abs(finished(section, TIME, 25, DeliverConfig(gain=2))).max() == pytest.approx(1)
    level = finished(section, TIME, 25, DeliverConfig(agc=0.08))
    assert not level[:, :50].any() and level[:, 60:].std() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("bands", "cause"),
    [
        ([(0, (150, 200, 300, 400))], "lower corners"),
        ([(0, (5, 9, 50, 60)), (800, (5, 9, 30, 40))], "seconds"),
    ],
)
def test_a_filter_that_cannot_be_meant_is_refused(bands, cause):
    with pytest.raises(CrsError, match=cause):
        finished(np.ones((3, 250)), TIME, 25, DeliverConfig(time_variant_filter=bands))
