"""Many ranges of rows at once."""

import numpy as np


def joined_ranges(first: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join every `range(first, end)`. Return the number of the range of each member, and the members."""
    counts = end - first
    members = np.repeat(end - np.cumsum(counts), counts) + np.arange(counts.sum())
    return np.repeat(np.arange(len(counts)), counts), members
