"""Patches: short runs of output samples that share one operator, and how they add up to a section."""

import numpy as np

from crs.compute.vector import LANES

# Between events, patches of one vector's length follow each other at half that length.
HOP = LANES // 2
CROSSFADE = np.sin(np.pi * (np.arange(LANES) + 0.5) / LANES) ** 2  # such patches' weights sum to 1
# In periods: the lag at which a Gaussian of about a Ricker wavelet's length has fallen to 1 / e.
ENVELOPE_WIDTH = 0.7
NO_EVENT = -1


def paste(values: np.ndarray, traces: np.ndarray, start: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Sum (patch, sample) values into a (trace, time) section: each in its trace, from sample `start` on."""
    trace_count, sample_count = shape
    samples = start[:, None] + np.arange(values.shape[1])
    inside = (samples >= 0) & (samples < sample_count)
    cells = (traces[:, None] * sample_count + samples)[inside]
    return np.bincount(cells, values[inside], trace_count * sample_count).reshape(shape).astype(float)


def envelopes(ownership: np.ndarray, lag: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """Model each event's envelope as a Gaussian, (event, sample), within the samples that it owns.

    `lag` is in periods. Where events overlap, their envelopes decide how they share a sample.
    """
    return ownership * amplitude[:, None] * np.exp(-((lag / ENVELOPE_WIDTH) ** 2))


def strongest_events(
    envelope: np.ndarray,
    ownership: np.ndarray,
    traces: np.ndarray,
    start: np.ndarray,
    shape: tuple[int, ...],
    count: int,
) -> np.ndarray:
    """(rank, trace, time): the `count` strongest events that own over half of each sample, or NO_EVENT.

    `envelope` and `ownership` are (event, sample), and are placed as in `paste`.
    """
    trace_count, sample_count = shape
    event, sample = np.nonzero((envelope > 0) & (ownership > 0.5))
    time = start[event] + sample
    inside = (time >= 0) & (time < sample_count)
    event, sample, time = event[inside], sample[inside], time[inside]
    cell = traces[event] * sample_count + time
    order = np.lexsort((-envelope[event, sample], cell))
    event, cell = event[order], cell[order]
    rank = np.arange(len(cell)) - np.searchsorted(cell, cell)
    kept = rank < count
    table = np.full((count, trace_count * sample_count), NO_EVENT)
    table[rank[kept], cell[kept]] = event[kept]
    return table.reshape(count, *shape)


def values_of_events(values: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Look up a value of each event in the table of `strongest_events`, with NaN for NO_EVENT."""
    return np.r_[values, np.nan][events]
