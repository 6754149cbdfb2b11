"""Many ranges of rows at once."""

import numpy as np


def joined_ranges(first: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For every member of each `range(first, end)` in turn: the number of its range, and the member."""
    counts = end - first
    members = np.repeat(end - np.cumsum(counts), counts) + np.arange(counts.sum())
    return np.repeat(np.arange(len(counts)), counts), members
