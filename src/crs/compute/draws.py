"""Random numbers for kernels, keyed by position, so that no result depends on the order of work."""

import numpy as np

from crs.compute.jit import formula


def stream(*position: int) -> np.ndarray:
    """Seed the state that `uniform` and `gaussian` advance."""
    return np.random.SeedSequence(position).generate_state(1, np.uint64)


@formula
def uniform(state: np.ndarray) -> float:
    """Draw from [0, 1), by the high bits of a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (state[0] >> np.uint64(40)) / 2.0**24


@formula
def gaussian(state: np.ndarray) -> float:
    """Draw a nearly Gaussian number of unit variance."""
    return 2 * (uniform(state) + uniform(state) + uniform(state)) - 3
