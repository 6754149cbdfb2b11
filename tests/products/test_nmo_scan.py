import numpy as np
import pytest

from crs.products.nmo_scan import STRETCH, NmoGather, scan


def plain_sums(gather, t0, slowness):
    time = np.hypot(t0, gather.offset * slowness)
    place = time + gather.shift
    live = (time < STRETCH * t0) & (place >= gather.first_live) & (place < gather.last_live)
    rows = [row for row in np.argsort(gather.offset) if live[row]]
    samples = np.arange(gather.data.shape[1])
    values = np.array([np.interp(place[row], samples, gather.data[row]) for row in rows])
    near, far = np.split(values, [len(rows) // 2])
    return near.sum(), far.sum(), np.sum(values**2), len(rows), np.ptp(time[rows]) if rows else 0


def test_the_scan_equals_its_numpy_twin():
    random = np.random.default_rng(0)
    data = random.standard_normal((60, 200), np.float32)
    live = random.integers(0, 80, 60), random.integers(70, 200, 60)
    gather = NmoGather(data, random.uniform(0, 900, 60), random.uniform(-9, 9, 60), *live)
    t0, slowness = np.arange(1.0, 200, 3), np.linspace(0.05, 0.3, 7)
    sums = scan(gather, t0, slowness)
    plain = [[plain_sums(gather, time, each) for time in t0] for each in slowness]
    assert np.stack(sums, axis=2) == pytest.approx(np.array(plain), rel=1e-4, abs=1e-4)  # in single precision
    assert 0.2 < np.mean(sums.fold > 8) < 0.9
