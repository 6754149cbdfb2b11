"""Each event's wavelet moves whole, along its horizon, so that every dip is kept."""

import numpy as np
import pandas as pd
import xarray as xr

from crs.datum.layer import ATTRIBUTES, Layer
from crs.stack.result import all_events, steps


def lift_events(section: xr.Dataset, layer: Layer, spreading: bool) -> tuple[pd.DataFrame, np.ndarray]:
    """The events and their wavelets on top of the layer, at the bins between neighbouring rays."""
    (spacing, interval), start = steps(section), float(section["time"][0])
    events = all_events(section).sort_values(["horizon", "cmp"])
    wavelets, bins = section["event_wavelet"].to_numpy()[events.index], events["cmp"].to_numpy()
    move = layer.at(bins).lift({name: events[name].to_numpy() for name in ATTRIBUTES})
    gain = move["spreading"] if spreading else np.ones(len(events))
    lead = ((events["time"] - start) / interval - events["start"]).to_numpy()  # samples before the event
    events = events.assign(time=events["time"] + move["dt"], amplitude=events["amplitude"] * gain)
    events = events.assign(**{name: move[name] for name in ATTRIBUTES})

    target, left, share = _between(
        bins + move["dx"] / spacing, events["horizon"].to_numpy(), section.sizes["cmp"]
    )
    moved = events.iloc[left + (share > 0.5)].reset_index(drop=True).assign(cmp=target)
    for name in ("time", *ATTRIBUTES):
        moved[name] = (1 - share) * events[name].to_numpy()[left] + share * events[name].to_numpy()[left + 1]

    length, centre = wavelets.shape[1], (moved["time"].to_numpy() - start) / interval
    moved["start"] = np.rint(centre - (length - 1) / 2).astype(int)
    spectra, turn = (
        np.fft.rfft(wavelets * gain[:, None], 2 * length),
        -2j * np.pi * np.fft.rfftfreq(2 * length),
    )
    blend = sum(
        weight[:, None]
        * spectra[rows]
        * np.exp(turn * (centre - moved["start"].to_numpy() - lead[rows])[:, None])
        for rows, weight in ((left, 1 - share), (left + 1, share))
    )
    order = np.lexsort((moved["time"], moved["cmp"]))
    return moved.iloc[order].reset_index(drop=True), np.fft.irfft(blend, 2 * length)[order, :length]


def _between(place: np.ndarray, horizon: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each bin that two neighbouring rays of a horizon enclose, the first of them, and how far on it lies.

    Rays that cross within the layer would fold a horizon back, and are left out.
    """
    place = pd.Series(place).groupby(horizon).cummax().to_numpy()
    pairs = np.flatnonzero(np.diff(horizon) == 0)
    closes = np.diff(pairs, append=-1) != 1  # the horizon's last pair also owns a bin on its far ray
    first = np.ceil(place[pairs] - 1e-6).clip(0, count).astype(int)
    end = np.ceil(place[pairs + 1] + np.where(closes, 1e-6, -1e-6)).clip(0, count).astype(int)
    left = np.repeat(pairs, end - first)
    target = np.repeat(end - np.cumsum(end - first), end - first) + np.arange(len(left))
    return (
        target,
        left,
        np.clip((target - place[left]) / np.maximum(place[left + 1] - place[left], 1e-9), 0, 1),
    )
