"""The trend of the primaries, and what is too slow for it, on events that follow Dix's formula exactly."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from crs.core.events import EventTable
from crs.core.operators import Operator
from crs.multiples import primaries
from crs.multiples.events import without_slow_waves
from crs.multiples.recognition import recognise

SPREAD, PERIOD, SPACING = 1200.0, 0.035, 100.0


def horizons(waves, seed, scale=1.0, swing=0.0, is_volume=False):
    """Each wave is (time, stacking velocity, amplitude, the share of the survey that has it)."""
    random = np.random.default_rng(seed)
    axis = np.arange(0, 1500 if is_volume else 4000, SPACING)
    x, y = (each.ravel() for each in np.meshgrid(axis, axis if is_volume else [0.0]))
    place = pd.DataFrame({"x": scale * x, "y": scale * y, "cmp": np.arange(x.size)})
    tables = []
    for number, (time, velocity, amplitude, share) in enumerate(waves):
        factor = 1 + swing * time * np.sin(2 * np.pi * x / SPREAD + seed) + random.normal(0, 0.01, x.size)
        table = place.assign(time=scale * time, velocity=factor * velocity, amplitude=amplitude, wave=number)
        tables.append(table[(x / SPREAD * 2 + random.random()) % 1 < share])
    events = pd.concat(tables, ignore_index=True)
    events = events.assign(horizon=events.index if is_volume else events["wave"], spacing=scale * SPACING)
    return events.assign(angle=0.0, v0=waves[0][1], error=0.01)


def rejected(events, scale=1.0, is_volume=False):
    """The share of each wave's events."""
    label = recognise(events, scale * SPREAD, scale * PERIOD, is_volume).label
    return pd.Series(label != "").groupby(events["wave"]).mean().to_numpy()


def layered(times, intervals):
    return np.sqrt(np.cumsum(np.square(intervals) * np.diff(times, prepend=0)) / times)


@pytest.mark.parametrize(
    ("seed", "scale", "is_volume"), [(0, 1.0, False), (1, 0.1, False), (2, 3.0, False), (3, 1.0, True)]
)
def test_a_hard_beds_multiples_are_rejected_though_they_outnumber_the_primaries(seed, scale, is_volume):
    times = np.array([0.25, 0.62, 0.88, 1.1])
    bed, *deep = zip(times, layered(times, [2000, 3200, 3300, 3400]), strict=True)
    real = [(*bed, 1.0, 1.0), *((*each, 0.2, 0.6) for each in deep)]
    false = [(0.5, 2000, 0.7, 1.0), (0.75, 2000, 0.5, 1.0), (1.0, 2000, 0.4, 1.0), (0.38, 1450, 0.8, 1.0)]
    shares = rejected(horizons(real + false, seed, scale, is_volume=is_volume), scale, is_volume)
    assert shares[:4].max() < 0.05 and shares[4:].min() > 0.9


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("swing", [0.0, 0.15])
def test_primaries_stay_through_inversions_and_swings_of_velocity(seed, swing):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(0.08, 0.16, 10)) + 0.1
    intervals = np.interp(times, [0.3, 0.6, 0.7, 1.4], [2500, 4000, 3100, 3800]) * random.uniform(
        0.9, 1.1, 10
    )
    waves = list(zip(times, layered(times, intervals), random.uniform(0.3, 1, 10), np.ones(10), strict=True))
    assert rejected(horizons(waves, seed, swing=swing)).mean() < 0.02


@pytest.mark.parametrize("seed", range(6))
def test_fragments_that_are_far_too_fast_do_not_take_the_trend_over(seed):
    random = np.random.default_rng(seed)
    real = [(0.3, 2000, 1.0, 1.0), (0.45, 2500, 0.3, 1.0), (0.78, 2700, 0.3, 1.0), (1.0, 2850, 0.3, 1.0)]
    false = [(random.uniform(0.5, 1.1), random.uniform(3600, 5500), 0.1, 0.4) for _ in range(3)]
    assert rejected(horizons(real + false, seed))[:4].max() < 0.1


def test_the_trend_is_that_of_the_layers():
    times = np.array([0.3, 0.5, 0.8, 1.2])
    true = layered(times, [1800, 2600, 2300, 3500])
    events = horizons([(*each, 1.0, 1.0) for each in zip(times, true, strict=True)], 0)
    trend = pd.Series(recognise(events, SPREAD, PERIOD, False).trend).groupby(events["wave"]).median()
    np.testing.assert_allclose(trend, true, rtol=primaries.SCATTER)


def test_the_best_change_of_velocity_is_that_of_trying_them_all():
    cost = np.random.default_rng(0).uniform(0, 3, (4, 30))
    rise = primaries.INTERVAL_STEP * (np.arange(30) - np.arange(30)[:, None])
    price = np.maximum(primaries.RISE * rise, -primaries.FALL * rise)
    np.testing.assert_allclose(primaries._after_best_change(cost), np.min(cost[:, None] + price, axis=2))


def test_a_horizon_ends_where_a_slow_wave_is_cut_out_of_it():
    events = EventTable.of(np.arange(8), Operator(*np.ones((4, 8))), horizon=np.zeros(8, int))
    table = pd.DataFrame({"kind": ["primary", "multiple", "primary", "primary"]}, [1, 3, 5, 7])
    line = SimpleNamespace(is_volume=False)
    kept = without_slow_waves(events, table, line)
    assert kept.cmp.tolist() == [0, 1, 2, 5, 6, 7]
    assert len(set(kept.horizon[:3])) == len(set(kept.horizon[3:])) == 1 < len(set(kept.horizon))
    assert len(without_slow_waves(events, table[:0], line)) == 8
