import numpy as np
import pytest

from crs.tuning.reflections import FEWEST, STRETCH, Hyperbolae, multiply_halves


def plain_product(data, trials, t0, slowness, least_moveout):
    time = np.hypot(t0, trials.offset * slowness)
    sample = np.rint(time + trials.shift).astype(int)
    usable = np.flatnonzero((time < STRETCH * t0) & (sample > 0) & (sample < data.shape[1]))
    live = usable[data[usable, sample[usable]] != 0]
    half = live.size // 2
    if half < FEWEST or np.ptp(time[live]) < least_moveout:
        return 0.0
    near, far = np.split(data[live, sample[live]].astype(float), [half])
    return near.sum() * far.sum() / (half * len(data) / 2)


def test_the_product_of_the_halves_equals_its_numpy_twin():
    random = np.random.default_rng(0)
    data = random.standard_normal((60, 200), np.float32) * (random.random((60, 200)) > 0.2)
    offset = np.sort(random.uniform(0, 900, 60))
    trials = Hyperbolae(np.arange(1.0, 200, 3), np.linspace(0.05, 0.3, 7), offset, random.uniform(-9, 9, 60))
    products = np.zeros((7, trials.t0.size))
    multiply_halves(data, trials, 12.0, np.zeros((2, 60)), products)
    plain = [[plain_product(data, trials, t0, each, 12.0) for t0 in trials.t0] for each in trials.slowness]
    assert products == pytest.approx(np.array(plain))
    assert 0.2 < np.mean(products != 0) < 0.9
