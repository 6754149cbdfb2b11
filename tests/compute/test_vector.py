"""The vector operations that depend on the CPU, against NumPy."""

import numpy as np
import pytest
from numba import njit

from crs.compute.vector import NEAR, WIDE_LANES, gather_near, load_wide, store


@njit
def gathered(array, first, positions, count):
    values = np.zeros(WIDE_LANES, np.float32)
    store(values, 0, gather_near(array, first, load_wide(positions, 0), count))
    return values


@pytest.mark.parametrize("count", [1, NEAR - 1, NEAR, NEAR + 1, 5 * NEAR])
def test_a_near_gather_picks_what_indexing_does(count):
    random = np.random.default_rng(count)
    array = random.standard_normal(7 + count + NEAR, np.float32)
    positions = np.r_[0, count, random.uniform(0, count, WIDE_LANES - 2)].astype(np.float32)
    assert np.array_equal(gathered(array, 7, positions, count), array[7 + positions.astype(int)])
