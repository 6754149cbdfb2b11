"""Mis-ties between two lines over level beds, whose times and depths are known."""

from pathlib import Path

import numpy as np
import pytest

from crs.core.survey import Grid
from crs.core.wavelets import analytic
from crs.qc.crossings import Crossing, TiePoint, crossings, tie
from crs.qc.survey import Junction, SurveyLine

BEDS = {200: 1.0, 330: -0.6, 520: 0.8}  # amplitudes, by the depth below elevation zero
VELOCITY = 2000.0


def point(scale=1.0, seed=0, datum=0.0, late=0.0, phase=0.0, model=VELOCITY, frequency=30.0, beds=BEDS):
    """All lengths and times are multiplied by `scale`. The stack is `late`, and depths have the `model`."""
    time = np.arange(0, 0.8, 0.004)
    trace = 0.05 * np.random.default_rng(seed).standard_normal(time.size)
    mask = np.zeros(time.size)
    for depth, amplitude in beds.items():
        lag = np.pi * frequency * (time - late - 2 * (depth + datum) / VELOCITY)
        trace += amplitude * (1 - 2 * lag**2) * np.exp(-(lag**2))
        mask[np.abs(lag) < 4] = 1
    trace = (analytic(trace) * np.exp(1j * np.radians(phase))).real
    depth, error = scale * (model * time / 2 - datum), np.full(time.size, scale * 6.0)
    return TiePoint(
        scale * time, trace, mask, depth, error, scale * 0.005, scale * datum, VELOCITY, scale / frequency
    )


def titles(first, second):
    lines = SurveyLine(Path("a"), False), SurveyLine(Path("b"), False)
    for line in lines:
        line.__dict__["grid"] = Grid(0, 0, 90, 0, 10, 100)
    junction = Junction(lines, Crossing(0, 0, (5, 5)), (first, second), tie(first, second))
    return [finding.title.removeprefix("a and b ") for finding in junction.findings]


@pytest.mark.parametrize(("seed", "scale"), [(1, 1.0), (2, 0.05), (3, 4.0)])
def test_lines_on_other_datums_with_other_wavelets_tie(seed, scale):
    first, second = point(scale), point(scale, seed, datum=45, phase=70, frequency=38)
    measured = tie(first, second)
    assert abs(measured.shift) < scale * 0.002 and measured.phase == pytest.approx(70, abs=25)
    assert measured.depths["second_depth"].tolist() == pytest.approx(scale * np.array([*BEDS]), abs=scale * 6)
    assert titles(first, second) == []


@pytest.mark.parametrize("late", [-0.07, -0.02, 0.033])
def test_a_shift_is_measured_without_skipping_a_cycle(late):
    assert tie(point(), point(seed=1, late=late)).shift == pytest.approx(late, abs=0.1 / 30)
    assert titles(point(), point(seed=1, late=late)) == ["do not tie in time", "do not tie in depth"]


def test_a_wrong_velocity_shows_in_depth_alone():
    second = point(seed=1, model=1400)
    assert tie(point(), second).depths["mistie"].tolist() == pytest.approx(-0.3 * np.array([*BEDS]), abs=4)
    assert titles(point(), second) == ["do not tie in depth"]


def test_reversed_polarity_is_named():
    assert titles(point(), point(seed=1, phase=180)) == ["have opposite polarity"]


def test_other_reflections_are_not_tied():
    assert titles(point(), point(seed=1, beds={240: 1, 290: 1, 400: 1, 455: -1, 590: 1}))[0].startswith(
        "show"
    )


def test_a_line_without_reliable_reflections_is_untested():
    assert tie(point(), point(beds={})) is None


def straight(start, azimuth, count=100):
    direction = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    return start + 10 * np.arange(count)[:, None] * np.array(direction)


def test_lines_cross_where_geometry_says():
    (found,) = crossings(straight([0, 0], 90), straight([100, -303], 30))
    assert found[:2] == pytest.approx((100 + 303 * np.tan(np.radians(30)), 0), abs=1e-6)
    assert found.bins == pytest.approx((found.easting / 10, 30.3 / np.cos(np.radians(30))))


@pytest.mark.parametrize(
    ("start", "azimuth", "count"), [([300, 6], 0, 1), ([300, 30], 0, 0), ([200, 0], 90, 0), ([0, 50], 90, 0)]
)
def test_a_line_that_ends_on_another_is_tied_but_not_one_that_runs_along_it(start, azimuth, count):
    assert len(crossings(straight([0, 0], 90), straight(start, azimuth))) == count
