"""The limits of the search follow the reflections where the first arrivals ran along a hard cap."""

import numpy as np
import pytest

from crs.config.stack import StackConfig
from crs.config.surface import SurfaceConfig
from crs.datum.floating import floating_datum
from crs.modelling import Earth, Line, Reflector, Spread, plane
from crs.search.planning import make_plan
from crs.search.ranges import SLOWEST_SHARE

ROCK = 2000.0


@pytest.mark.parametrize(("seed", "scale", "v0"), [(0, 1.0, 3200.0), (1, 0.1, 2800.0), (2, 1.0, 1700.0)])
def test_the_lowest_velocity_is_under_both_the_near_surface_and_the_rock(seed, scale, v0):
    earth = Earth(ROCK, tuple(Reflector(plane(-depth)) for depth in (300, 480, 700)))
    survey = (
        Line(earth, Spread(1500, 25, 50, 700), 25, 0.004, 1.0, noise=0.7, seed=seed).scaled(scale).survey()
    )
    plan = make_plan(survey, floating_datum(survey, v0, SurfaceConfig()), StackConfig())
    assert plan.velocities.slowest.min() == pytest.approx(SLOWEST_SHARE * min(v0, ROCK), rel=0.03)
    assert np.median(plan.velocities.usual) == pytest.approx(ROCK, rel=0.05)
