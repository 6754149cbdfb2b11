"""The test for reversed polarity, of a receiver in all shots or of a trace in one.

Statics and moveout shift a trace but keep its shape, so neighbours are compared at their best lag. The
`lead` of a link between two neighbours is how much better they match as they are than with one reversed.
What is reversed lies between two links whose lead is negative.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from crs.compute.fitting import MAD_TO_SIGMA

# Standard errors by which the two links of a reversal must be negative, as a geometric mean. Noise does that
# to about one pair in 100,000.
SIGNIFICANT = 3.0
# Of neighbours that are reversed together. Farther apart, two negative links are more likely unrelated.
LONGEST_RUN = 4
FEWEST_SHOTS = 3  # that must have seen a link, so that one reversed trace is not taken for its receiver
PROBES = 8  # links of a shot that are tried first, which spares a noisy shot the whole test


def flip_reversed(gather: np.ndarray) -> np.ndarray:
    """Correct the reversed traces of one shot, in order along the spread, and say which they were."""
    flipped = np.zeros(len(gather), bool)
    live = np.flatnonzero(gather.any(axis=1))
    if live.size <= LONGEST_RUN + 1:
        return flipped
    probes = np.linspace(0, live.size - 2, PROBES).astype(int)
    sizes = np.abs(_leads(_onsets(gather[live[probes]]), _onsets(gather[live[probes + 1]])))
    if np.median(sizes) < SIGNIFICANT * _scatter(sizes):
        return flipped
    spectra = _onsets(gather[live])
    leads = _leads(spectra[:-1], spectra[1:])
    flipped[live] = _reversed_runs(leads, np.full(leads.size, _scatter(leads)))
    gather[flipped] *= -1
    return flipped


def reversed_receivers(shots: Iterable[tuple[np.ndarray, np.ndarray]], count: int) -> np.ndarray:
    """Say which of `count` stations are reversed, from shots as (traces, their stations in order).

    The mean lead over many shots shows what the noise hides in each one.
    """
    links = []
    for gather, stations in shots:
        live = np.ptp(gather, axis=1) > 0
        spectra, stations = _onsets(gather[live]), stations[live]
        leads = _leads(spectra[:-1], spectra[1:])
        links.append(pd.DataFrame({"before": stations[:-1], "after": stations[1:], "lead": leads}))
    table = pd.concat(links).dropna()
    live = np.union1d(table["before"], table["after"])
    # Links between receivers that are not next to each other span the shot, or two receiver lines.
    before, after = (np.searchsorted(live, table[end]) for end in ("before", "after"))
    neighbours = after == before + 1
    leads = table["lead"][neighbours].groupby(before[neighbours])
    by_link = leads.agg(["mean", "var", "size"]).reindex(range(live.size - 1))
    mean = by_link["mean"].where(by_link["size"] >= FEWEST_SHOTS)
    found = np.zeros(count, bool)
    if mean.count() > LONGEST_RUN:
        # A variance from few shots is often too small, so the usual one counts as if it came from some more.
        seen = by_link["size"]
        variance = (seen * by_link["var"] + FEWEST_SHOTS * by_link["var"].mean()) / (seen + FEWEST_SHOTS)
        found[live] = _reversed_runs(mean.to_numpy(), np.sqrt(variance / seen).to_numpy())
    return found


def _scatter(leads: np.ndarray) -> float:
    return float(MAD_TO_SIGMA * np.median(np.abs(leads - np.median(leads))))


def _reversed_runs(leads: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Say which of a row of neighbours are reversed. `leads[n]` links n to n + 1, and is NaN if unknown."""
    found = np.zeros(leads.size + 1, bool)
    strength = -leads / (SIGNIFICANT * errors + 1e-9)
    breaks = np.flatnonzero(leads < 0).tolist()
    while breaks:
        first = breaks.pop(0)
        if breaks and breaks[0] - first <= LONGEST_RUN and strength[first] * strength[breaks[0]] > 1:
            found[first + 1 : breaks.pop(0) + 1] = True
        elif strength[first] > 2:  # the first and the last of the row have only one link
            found[0] |= first == 0
            found[-1] |= first == leads.size - 1
    return found


def _onsets(traces: np.ndarray) -> np.ndarray:
    """Return spectra of unit energy in which the first arrival outweighs the ground roll.

    Each sample is divided by the root of the energy up to it, which starts from that of the trace's noise.
    """
    traces = traces - traces.mean(axis=1, keepdims=True)
    traces /= np.abs(traces).max(axis=1, keepdims=True) + np.float32(1e-30)
    energy = traces**2
    noise = traces.shape[1] * np.median(energy, axis=1, keepdims=True) + np.float32(1e-6)
    traces /= np.sqrt(noise + np.cumsum(energy, axis=1))
    traces -= traces.mean(axis=1, keepdims=True)
    traces /= np.linalg.norm(traces, axis=1, keepdims=True) + np.float32(1e-30)
    next_power_of_two = 1 << (traces.shape[1] - 1).bit_length()
    return np.fft.rfft(traces, next_power_of_two)


def _leads(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    correlation = np.fft.irfft(first * second.conj())
    return correlation.max(axis=1) + correlation.min(axis=1)
