"""Redatuming of a volume, against exact traveltimes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from stack.stacks import decibels
from stack.test_volume import BODIES, SMALL, V, middle

from crs.config.redatum import RedatumConfig
from crs.config.stack import StackConfig
from crs.config.surface import SurfaceConfig
from crs.core.volume_operators import VolumeOperator
from crs.datum.floating import floating_datum
from crs.modelling.volume import Plane
from crs.pipeline import stack_locations
from crs.search.planning import make_plan
from crs.stack.volume_redatuming import VolumeLayer, redatum
from crs.stack.volume_result import volume_of

CONFIG = StackConfig(volumes=[])
VOLUME = replace(
    SMALL,
    bodies=(Plane((0, 0, -300), (0.25, -0.15, 1)), BODIES["sphere"]),
    ground=lambda east, north: 0.08 * east - 0.05 * north,
    azimuth=70.0,
)


@pytest.fixture(scope="module")
def stacked():
    survey = VOLUME.survey()
    plan = make_plan(survey, floating_datum(survey, V, SurfaceConfig()), CONFIG)
    stacks, cmp_stack = stack_locations(survey, plan, CONFIG)
    return stacks, cmp_stack, survey.grid


@pytest.mark.parametrize("level", [130, -20])
def test_the_stack_becomes_that_of_a_level_survey(stacked, level):
    stacks, cmp_stack, grid = stacked
    cube = volume_of(*redatum(stacks, cmp_stack, RedatumConfig(elevation=level)), grid, CONFIG).in_memory()
    bins, points = middle(cube)
    assert np.all(points[:, 2] == level)
    true = replace(VOLUME, duration=float(cube["time"][-1])).traces(points, points)
    assert decibels(bins["stack"].values[:, 70:], true[:, 70:]) > 17
    assert decibels(bins["cmp_stack"].values[:, 70:], true[:, 70:]) > 2
    on_plane = np.arange(len(points)), np.rint(VOLUME.bodies[0].path(points, points) / V / 0.004).astype(int)
    assert bins["polar_angle"].values[on_plane] == pytest.approx(
        np.degrees(np.arctan(np.hypot(0.25, 0.15))), abs=1
    )
    assert bins["reliability"].values[on_plane].min() > 0.8


def test_a_point_seen_through_a_faster_layer_on_a_curved_datum(stacked):
    stacks, _, _ = stacked
    datum, faster, level = stacks.plan.datum, 2800.0, 150.0

    def base(x, y):
        return 0.1 * x - 2e-4 * (x - 300) ** 2 + 1e-4 * x * y

    plan = replace(stacks.plan, datum=datum.assign(elevation=base(datum["x"], datum["y"])))
    layer = VolumeLayer(
        replace(stacks, plan=plan), RedatumConfig(elevation=level, velocity=faster, spreading=True)
    )
    cmp = np.array([plan.location_grid[3, 4]])
    start, point = plan.datum[["x", "y", "elevation"]].to_numpy()[cmp[0]], np.array([60.0, 400, -450])
    distance = np.linalg.norm(start - point)
    operator = VolumeOperator.spherical(
        np.array([2 * distance / V]), *((start - point) / distance)[:2, None], 1.0, 1.0
    )
    wavelets = stacks.stacks["stack"].wavelets
    one = wavelets._replace(
        events=replace(wavelets.events.take([0]), cmp=cmp, operator=operator), samples=np.ones((1, 8))
    )
    lifted = layer.lift(one)

    def fermat(place):
        def time(crossing):
            on_base = np.r_[crossing, base(*crossing)]
            return (
                np.linalg.norm(on_base - point) / V + np.linalg.norm(np.r_[place, level] - on_base) / faster
            )

        return 2 * minimize(lambda crossing: 1e3 * time(crossing), start[:2], tol=1e-10).fun / 1e3

    for step in np.array([[0, 0], [30, 0], [0, -30], [-20, 20]]):
        found = lifted.events.operator.zero_offset_times(2 * step[0] / faster, 0.0, 2 * step[1] / faster)
        assert found == pytest.approx(fermat(start[:2] + lifted.shift[0] + step), abs=2e-5)
    path = np.linalg.norm([*lifted.shift[0], level - start[2]]) * faster / V
    assert lifted.samples[0, 0] == pytest.approx((distance / (distance + path)) ** 2, rel=0.2)
