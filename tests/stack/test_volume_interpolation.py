"""The kernels that carry a volume's sums from its locations to its bins, against plain NumPy."""

import numpy as np
import pytest

from crs.modelling.wavelets import ricker
from crs.stack.volume_interpolation import _add_shifted, warped

SAMPLES = np.arange(60.0)


def test_a_trace_is_read_between_its_samples_and_held_beyond_its_ends():
    traces = np.array([np.sin(SAMPLES / 4), SAMPLES], np.float32)
    at = np.random.default_rng(0).uniform(1, 58, (2, 40))
    assert warped(traces, at) == pytest.approx(np.array([np.sin(at[0] / 4), at[1]]), abs=1e-3)
    assert warped(traces[1:], np.array([[-3.0, 70.0]])).tolist() == [[0, 59]]


def test_wavelets_are_added_at_fractions_of_a_sample_and_cut_at_the_ends():
    wavelet = ricker((np.arange(40) - 20) / 14).astype(np.float32)[None]
    first, weight = np.array([-25.3, 7.6, 41.5, np.nan]), np.array([1.0, -0.5, 2.0, 1.0])
    out = np.zeros((2, SAMPLES.size), np.float32)
    _add_shifted(wavelet, np.zeros(4, int), first, weight, np.ones(4, int), out)
    assert out[1] == pytest.approx(weight[:3] @ ricker((SAMPLES - first[:3, None] - 20) / 14), abs=0.01)
    assert not out[0].any()
