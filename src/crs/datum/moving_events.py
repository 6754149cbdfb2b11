"""Redatuming of the events: each wavelet moves whole, along its horizon, so that every dip is kept."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.compute.ranges import joined_ranges
from crs.core.sections import all_events, bin_size, sample_interval
from crs.datum.layer import ATTRIBUTES, DatumLayer

ROUNDING = 1e-6  # bins: a ray this near to a bin arrives on it


class Enclosed(NamedTuple):
    """The bins that lie between two neighbouring rays of a horizon."""

    cmp: np.ndarray
    left: np.ndarray  # the first of the two rays
    share: np.ndarray  # how far on to the second the bin lies


def lift_events(section: xr.Dataset, layer: DatumLayer, spreading: bool) -> tuple[pd.DataFrame, np.ndarray]:
    """The section's events on top of the layer, sorted by bin, and their (event, sample) wavelets."""
    interval = sample_interval(section)
    first_time = float(section["time"][0])
    events = all_events(section).sort_values(["horizon", "cmp"])
    bins = events["cmp"].to_numpy()
    wavelets = section["event_wavelet"].to_numpy()[events.index]
    lead = ((events["time"] - first_time) / interval - events["start"]).to_numpy()  # samples before the event

    rays = layer.at(bins).lift({name: events[name].to_numpy() for name in ATTRIBUTES})
    gain = rays.spreading if spreading else np.ones(len(events))
    events = events.assign(time=events["time"] + rays.delay, amplitude=events["amplitude"] * gain)
    events = events.assign(**rays.attributes)

    arrival = bins + rays.shift / bin_size(section)
    cmp, left, share = _enclosed_bins(arrival, events["horizon"].to_numpy(), section.sizes["cmp"])
    moved = events.iloc[left + (share > 0.5)].reset_index(drop=True).assign(cmp=cmp)
    for name in ("time", *ATTRIBUTES):
        values = events[name].to_numpy()
        moved[name] = (1 - share) * values[left] + share * values[left + 1]

    # Both rays' wavelets are shifted onto the new time, and blended.
    length = wavelets.shape[1]
    centre = (moved["time"].to_numpy() - first_time) / interval
    moved["start"] = start = np.rint(centre - (length - 1) / 2).astype(int)
    spectra = np.fft.rfft(wavelets * gain[:, None], 2 * length)
    phase_per_sample = -2j * np.pi * np.fft.rfftfreq(2 * length)
    blend = sum(
        weight[:, None] * spectra[ray] * np.exp(phase_per_sample * (centre - start - lead[ray])[:, None])
        for ray, weight in ((left, 1 - share), (left + 1, share))
    )
    order = np.lexsort((moved["time"], moved["cmp"]))
    return moved.iloc[order].reset_index(drop=True), np.fft.irfft(blend, 2 * length)[order, :length]


def _enclosed_bins(arrival: np.ndarray, horizon: np.ndarray, bin_count: int) -> Enclosed:
    """`arrival` is in bins. It is made to increase, since crossing rays would fold a horizon back."""
    arrival = pd.Series(arrival).groupby(horizon).cummax().to_numpy()
    pairs = np.flatnonzero(np.diff(horizon) == 0)
    is_last = np.diff(pairs, append=-1) != 1  # a horizon's last pair also owns a bin on its far ray
    first = np.ceil(arrival[pairs] - ROUNDING).clip(0, bin_count).astype(int)
    end = np.ceil(arrival[pairs + 1] + np.where(is_last, ROUNDING, -ROUNDING)).clip(0, bin_count).astype(int)
    pair, cmp = joined_ranges(first, end)
    left = pairs[pair]
    share = (cmp - arrival[left]) / np.maximum(arrival[left + 1] - arrival[left], 1e-9)
    return Enclosed(cmp, left, np.clip(share, 0, 1))
