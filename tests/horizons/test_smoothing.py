"""Linking, smoothing and interpolating events whose operators are known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from stack.stacks import FOLDED, line_of, plan_of

from crs.core.events import EventTable
from crs.core.operators import Operator
from crs.horizons.interpolation import along_horizons
from crs.horizons.linking import link
from crs.horizons.smoothing import smooth


@pytest.fixture(scope="module")
def planned():
    return plan_of(line_of(*FOLDED).survey(), smoothing=1.5)


def plane_events(plan, bins, t0=0.4, sine=0.2, significance=50.0):
    """Events of a plane reflector under flat ground at 2000 m/s, with the time t0 at x = 0."""
    ones = np.ones(len(bins))
    operator = Operator(t0 + sine * plan.at(bins).x / 1000, sine * ones, 0 * ones, 1 * ones)
    return EventTable.of(bins, operator, significance=significance * ones)


def test_smoothing_removes_outliers_fills_gaps_and_drops_noise(planned):
    plan, config = planned
    true = plane_events(plan, plan.locations)
    with_outlier = plane_events(plan, plan.locations)
    with_outlier.operator.nip[12] = 1.15
    with_gap = with_outlier.take(np.delete(np.arange(len(true)), [20, 21]))
    noise = plane_events(plan, plan.locations[[5]], t0=0.75, sine=-0.3, significance=10.0)
    smoothed = smooth(EventTable.join([with_gap, noise], Operator), plan, config)
    assert set(smoothed.horizon) == {0}
    assert np.array_equal(smoothed.cmp, true.cmp)
    assert np.array(smoothed.operator) == pytest.approx(np.array(true.operator), abs=1e-6)


def test_crossing_horizons_keep_their_own_events(planned):
    plan, _ = planned
    down, up = plane_events(plan, plan.locations), plane_events(plan, plan.locations, t0=0.72, sine=-0.2)
    linked = link(EventTable.join([down, up], Operator), plan, plan.period)
    assert np.array_equal(linked.horizon, linked.operator.sine < 0)


def test_a_horizon_is_exact_between_locations_and_fades_beyond_its_ends(planned):
    plan, _ = planned
    locations = plan.locations[5:10]
    events = replace(plane_events(plan, locations), horizon=np.zeros(5, int))
    at_bins = along_horizons(events, plan, np.arange(len(plan.datum)), overhang=1)
    within = (at_bins.cmp >= locations[0]) & (at_bins.cmp <= locations[-1])
    assert np.array(at_bins.operator) == pytest.approx(np.array(plane_events(plan, at_bins.cmp).operator))
    assert within.sum() == np.ptp(locations) + 1
    assert np.all(at_bins.presence[within] == 1)
    assert (~within).sum() > 0 and np.all(at_bins.presence[~within] < 1)
