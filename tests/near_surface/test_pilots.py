import numpy as np
import pytest

from crs.compute.interpolation import cubic
from crs.near_surface.pilots import correlate, cut


def test_a_cut_equals_its_numpy_twin_also_beyond_the_ends():
    random = np.random.default_rng(0)
    data, middle = random.standard_normal((20, 50), np.float32), random.uniform(-20, 70, 20)
    place = middle[:, None] + 0.7 * (np.arange(31) - 15)
    whole = np.floor(place).astype(int)
    padded = np.pad(data, ((0, 0), (1, 1)))
    around = [np.take_along_axis(padded, np.clip(whole + tap, 0, 51), 1) for tap in range(4)]
    plain = np.sum(np.array(cubic(place - whole)) * around, axis=0)
    assert cut(data, middle, 0.7, 31) == pytest.approx(plain, abs=1e-6)


def test_the_correlation_with_a_pilot_equals_its_numpy_twin():
    random = np.random.default_rng(0)
    windows, pilots = random.standard_normal((9, 42), np.float32), random.standard_normal((9, 30), np.float32)
    moved = np.lib.stride_tricks.sliding_window_view(windows, 30, axis=1)
    sizes = np.linalg.norm(moved, axis=2) * np.linalg.norm(pilots, axis=1, keepdims=True)
    correlation = np.zeros((9, 13))
    correlate(windows, pilots, correlation)
    assert correlation == pytest.approx(np.einsum("ijk,ik->ij", moved, pilots) / sizes, abs=1e-6)


def test_a_cut_of_a_parabola_is_exact():
    parabola = (np.arange(40.0)[None] - 12) ** 2
    assert cut(parabola, np.array([20.3]), 0.5, 4)[0] == pytest.approx(np.array([7.3, 7.8, 8.3, 8.8]) ** 2)
