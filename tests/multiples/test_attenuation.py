"""Multiples and converted waves leave the traces, and primaries stay, under a real inversion too."""

import io
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from stack.stacks import plan_of

from crs.compute.shelf import Shelf
from crs.config.multiples import MultiplesConfig
from crs.core.survey import absolute_offset
from crs.modelling import Earth, Line, Reflector, Spread, plane, ricker
from crs.multiples.attenuation import Attenuation, gathered, matched
from crs.multiples.radon import Radon
from crs.pipeline import stack_section, without_multiples

LINE = Line(Earth(2000, (Reflector(plane(-300)),)), Spread(1400.0, 20.0, 40.0, 900.0), 25.0, 0.004, 1.2)
# Each wave is (time, stacking velocity, amplitude).
HARD_BED = (0.3, 2000.0, 1.0)
BELOW_IT = [(0.45, 2500.0, 0.3), (0.78, 2700.0, 0.3), (1.0, 2850.0, 0.3)]
SLOW_WAVES = [(0.6, 2000.0, -0.7), (0.9, 2000.0, 0.5), (0.5, 1450.0, 0.6)]


@cache
def geometry():
    return LINE.survey()


def traces_of(waves):
    survey = geometry()
    offset = absolute_offset(survey.traces)[:, None]
    each = (size * ricker(25 * (survey.time - np.hypot(t0, offset / v))) for t0, v, size in waves)
    return sum(each).astype(np.float32)


def cleaned(waves, seed):
    noise = 0.05 * np.random.default_rng(seed).standard_normal(geometry().data.shape, np.float32)
    survey = replace(geometry(), data=traces_of(waves) + noise)
    result, events = without_multiples(survey, *plan_of(survey, v0=2000.0), MultiplesConfig(rounds=1))
    return result.data - noise, events


def kept(wave, data):
    """The share of a wave's amplitude that is in the data."""
    alone = traces_of([wave])
    return float(np.sum(alone * data) / np.sum(alone**2))


@pytest.mark.parametrize("seed", [0, 1])
def test_slow_waves_are_recognised_and_removed(seed):
    data, events = cleaned([HARD_BED, *BELOW_IT, *SLOW_WAVES], seed)
    primaries = traces_of([HARD_BED, *BELOW_IT])
    assert all(kept(wave, data - primaries) < 0.4 for wave in SLOW_WAVES)
    assert all(kept(wave, data) > 0.8 for wave in [HARD_BED, *BELOW_IT])
    kinds = {
        t0: set(events["kind"][(events["time"] - t0).abs() < 0.01].mode()) for t0 in (0.3, 0.5, 0.6, 0.78)
    }
    assert kinds == {0.3: {"primary"}, 0.5: {"too_slow"}, 0.6: {"multiple"}, 0.78: {"primary"}}


@pytest.mark.parametrize(
    "intervals", [(2000, 4000, 2400, 2300), (3800, 3800, 2500, 2400)], ids=["bed", "cap"]
)
def test_primaries_under_a_real_inversion_are_not_harmed(intervals):
    times = np.array([0.25, 0.4, 0.72, 1.0])
    velocities = np.sqrt(np.cumsum(np.square(intervals) * np.diff(times, prepend=0)) / times)
    assert velocities[-1] < 0.95 * velocities[1]
    waves = list(zip(times, velocities, (1.0, -0.8, 0.4, 0.4), strict=True))
    data, _ = cleaned(waves, 0)
    assert [kept(wave, data) for wave in waves] == pytest.approx([1] * 4, abs=0.05)


def test_a_rejected_multiple_is_weakened_in_the_stack_and_is_not_called_reliable():
    multiple = SLOW_WAVES[0]
    noise = 0.2 * np.random.default_rng(0).standard_normal(geometry().data.shape, np.float32)
    survey = replace(geometry(), data=traces_of([HARD_BED, *BELOW_IT, multiple]) + noise)
    plan, config = plan_of(survey, v0=2000.0)
    followed, rejected = (
        stack_section(survey, plan, config, reject).isel(cmp=slice(40, 100)) for reject in (False, True)
    )

    def at(wave, stack, variable="stack"):
        return abs(float(stack[variable].sel(time=wave[0], method="nearest").median()))

    assert at(multiple, rejected) < 0.5 * at(multiple, followed)
    assert at(multiple, rejected, "reliability") < 0.5 < at(multiple, followed, "reliability")
    for wave in (HARD_BED, *BELOW_IT):
        assert at(wave, rejected) == pytest.approx(at(wave, followed), rel=0.02)


def attenuation_of(survey):
    return Attenuation(survey, plan_of(survey, v0=2000.0)[0], Shelf(io.BytesIO()))


@pytest.mark.parametrize(("slow_share", "least", "most"), [(0.1, 0.9, 1.1), (0.6, 0.0, 0.5)])
def test_a_wave_within_the_primaries_scatter_is_spared_where_multiples_are_few(slow_share, least, most):
    wave = 0.5, 2000.0, 1.0
    survey = replace(geometry(), data=traces_of([wave]))
    x, time = (each.ravel() for each in np.meshgrid(np.arange(0, 1400.0, 100), np.arange(0.2, 1.1, 0.04)))
    events = pd.DataFrame({"x": x, "time": time, "horizon": 0, "least_velocity": 2600.0, "scatter": 0.09})
    attenuation = attenuation_of(survey)
    first = gathered(survey.data.shape, attenuation.blocks(events, slow_share))
    assert least < kept(wave, first) < most

    # Later rounds take the transforms from the shelf, and follow their own primaries.
    np.testing.assert_array_equal(gathered(survey.data.shape, attenuation.blocks(events, slow_share)), first)
    slower = attenuation.blocks(events.assign(least_velocity=1900.0), slow_share)
    assert kept(wave, gathered(survey.data.shape, slower)) > 0.9


def test_nothing_is_removed_without_primaries():
    survey = replace(geometry(), data=traces_of(SLOW_WAVES))
    none = pd.DataFrame(columns=["x", "time", "horizon", "least_velocity", "scatter"], dtype=float)
    blocks = attenuation_of(survey).blocks(none, 0.0)
    np.testing.assert_array_equal(gathered(survey.data.shape, blocks), survey.data)


def test_the_transform_draws_hyperbolae_and_has_its_adjoint():
    offset, time, slowness = np.arange(0, 800, 50.0), 0.004 * np.arange(200), np.array([0, 4e-4, 6e-4])
    radon, random = Radon(offset, time, slowness, 0.04), np.random.default_rng(0)
    spike = np.zeros((3, 200, 1), np.float32)
    spike[1, 100] = 1
    np.testing.assert_allclose(radon.gathers(spike)[..., 0] @ time, np.hypot(0.4, 4e-4 * offset), rtol=1e-5)
    model, gathers = random.standard_normal((3, 200, 2)), random.standard_normal((16, 200, 2))
    assert np.sum(radon.gathers(model) * gathers) == pytest.approx(np.sum(model * radon.stacks(gathers)))
    assert not radon.invert(0 * gathers, 0 * gathers).any()


def test_a_prediction_is_matched_in_amplitude_and_phase_and_keeps_the_mute():
    time = 0.004 * np.arange(200)
    data = (1.4 * ricker(25 * (time - 0.403)) + 1e-6)[None] * (time > 0.2)
    prediction = (ricker(25 * (time - 0.4)) + ricker(25 * (time - 0.1)))[None]
    found = matched(prediction, data, 0.004, 0.04)
    assert np.sum((data - found) ** 2) < 0.2 * np.sum((data - prediction * (time > 0.2)) ** 2)
    assert not found[:, time <= 0.2].any()
