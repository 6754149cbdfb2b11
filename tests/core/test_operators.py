"""The operator and its conversions, against exact traveltimes in a homogeneous earth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crs.core.operators import Operator, fresnel_half_width, from_smooth_datum, nmo_velocity, on_smooth_datum

V = 2500.0
angles = st.floats(-50, 50)


def point_below(angle, distance):
    return -distance * np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))])


def operator_times(operator, source, receiver, hyperbolic=False):
    return operator.times(*(source + receiver) / V, *(receiver - source) / V, hyperbolic)


def via_point(point, source, receiver):
    return (np.hypot(*(source.T - point).T) + np.hypot(*(receiver.T - point).T)) / V


@given(angles)
def test_it_is_exact_for_a_plane_under_any_topography(angle):
    source, receiver = np.random.default_rng(0).uniform(-1, 1, (2, 2, 50)) * [[400], [80]]
    foot = point_below(angle, 900)
    normal = -foot / 900
    image = source - 2 * normal[:, None] * (normal @ (source - foot[:, None]))
    operator = Operator.from_attributes(1800 / V, angle, 0, 1 / 900, V)
    assert operator_times(operator, source, receiver) == pytest.approx(
        np.hypot(*(receiver - image)) / V, abs=1e-12
    )


@given(angles)
def test_it_is_exact_for_a_point_where_the_hyperbolic_operator_is_of_second_order(angle):
    ends = np.random.default_rng(1).uniform(-1, 1, (2, 2, 50))
    operator, point = Operator.from_attributes(1800 / V, angle, 1 / 900, 1 / 900, V), point_below(angle, 900)

    def error(size, hyperbolic):
        return np.abs(
            operator_times(operator, *size * ends, hyperbolic) - via_point(point, *size * ends)
        ).max()

    assert error(500, False) < 1e-12
    assert error(40, True) < 1e-4
    assert error(20, True) < error(40, True) / 7


def test_a_syncline_keeps_the_hyperbolic_operator():
    source, receiver = np.random.default_rng(2).uniform(-1, 1, (2, 2, 50)) * [[600], [50]]
    operator = Operator.from_attributes(1800 / V, 10, -1 / 1500, 1 / 900, V)
    assert operator_times(operator, source, receiver) == pytest.approx(
        operator_times(operator, source, receiver, True)
    )


@given(angles, st.floats(-200, 200), st.floats(-60, 60), st.sampled_from([0, 1]))
def test_carrying_is_exact_for_planes_and_points(angle, dx, de, normal):
    point = point_below(angle, 900)
    moved = Operator(1800 / V, np.sin(np.radians(angle)), normal, 1.0).carry(2 * dx / V, 2 * de / V)
    ray = np.array([dx, de]) - point
    distance = np.hypot(*ray) if normal else -ray @ point / 900
    assert moved == pytest.approx(
        (2 * distance / V, ray[0] / distance if normal else -point[0] / 900, normal, 1), abs=1e-9
    )


@given(st.floats(-30, 30), st.floats(-15, 15), st.floats(-1 / 2000, 1 / 2000))
def test_the_smooth_datum_form_has_the_exact_derivatives(angle, slope, curvature):
    """The thesis's own curvature term is 32% off in a case within these ranges."""
    t0, alpha, step = 2400 / V, np.radians(slope), 1.0
    operator = Operator(t0, np.sin(np.radians(angle)), 1.0, 1.0)

    def on_datum(x):
        return np.array([x, np.tan(alpha) * x - curvature * x**2 / (2 * np.cos(alpha) ** 3)])

    left, right = (via_point(point_below(angle, 1200), on_datum(x), on_datum(x)) for x in (-step, step))
    across = via_point(point_below(angle, 1200), on_datum(-step), on_datum(step))
    a, b, c = on_smooth_datum(operator, alpha, curvature * V * t0 / 2)
    assert a == pytest.approx((right - left) * V / (4 * step), abs=1e-5)
    assert b == pytest.approx(t0 * (right + left - 2 * t0) * V**2 / (4 * step**2), abs=1e-4)
    assert c == pytest.approx((across**2 - t0**2) * V**2 / (4 * step**2), abs=1e-4)
    assert from_smooth_datum(t0, (a, b, c), alpha, curvature * V * t0 / 2) == pytest.approx(
        operator, abs=1e-9
    )


def test_nmo_velocity_and_fresnel_zone_of_a_plane():
    dipping, level = (Operator.from_attributes(0.8, angle, 0, 1 / 1000, V) for angle in (30, 0))
    assert nmo_velocity(dipping, V) == pytest.approx(V / np.cos(np.radians(30)))
    width = fresnel_half_width(level, V, 0.002)
    assert 2 * np.hypot(1000, width) / V - 0.8 == pytest.approx(0.001, rel=0.01)
