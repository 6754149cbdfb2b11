"""Vertical stacking: repeated hammer impacts at one place, aligned and summed into the first."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.interpolation import vertex
from crs.core.messages import some_of, warn
from crs.preprocess import filters
from crs.preprocess.flow import DerivedSource, Flow, Source

LARGEST_LAG = 0.25  # of the record: more than any trigger is off
LEAST_CORRELATION = 0.2  # the mean correlation of an impact with the first; a misfire has less
PART = 6  # neighbouring channels, which share a lag even if the source has moved
CHANCE = 0.05  # what more freedom in the match adds to the correlation of noisy repeats
WARNINGS = {
    "moved": "Some shots repeat another's source position, but their arrivals set out from elsewhere. "
    "They are left out: shot {}. Correct their positions, in the headers or with `geometry.shots`.",
    "misfired": "Some repeated impacts do not resemble their first, and are left out: shot {}.",
    "mirrored": "Some impacts mirror their first, as opposite shear blows do, and are subtracted: shot {}.",
}


class Alignment(NamedTuple):
    lag: float  # samples by which an impact is late
    match: float  # its mean correlation then, which is negative for a mirror image
    has_moved: bool


def _read_summed(records: Source, repeats: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    """Average first impacts with their `repeats`, which have `first` (sorted), `row`, `lag` and `sign`."""
    data = records.read(rows)
    begin, end = np.searchsorted(repeats["first"].to_numpy(), [rows.min(), rows.max() + 1])
    repeats = repeats.iloc[begin:end]
    repeats = repeats[repeats["first"].isin(rows)]
    if repeats.empty:
        return data
    more = np.nan_to_num(records.read(repeats["row"].to_numpy()), posinf=0, neginf=0)
    more = filters.shift(more * repeats["sign"].to_numpy(np.float32)[:, None], -repeats["lag"].to_numpy())
    into = pd.Index(rows).get_indexer(repeats["first"])
    np.add.at(data, into, more)
    return data / (1 + np.bincount(into, minlength=len(rows))).astype(np.float32)[:, None]


def sum_repeats(flow: Flow) -> Flow:
    """A flow with one trace for each pair of source and receiver: the mean of its impacts."""
    traces = flow.geometry.traces
    in_order = traces.sort_values("row")
    firsts = in_order.groupby(["source", "receiver"])[["row", "record", "reverse"]].transform("first")
    repeats = in_order.assign(first=firsts["row"], first_record=firsts["record"])
    repeats["sign"] = np.where(in_order["reverse"] == firsts["reverse"], 1, -1)
    repeats = repeats[repeats["row"] != repeats["first"]].assign(lag=0.0)
    if repeats.empty:
        return flow
    kept = traces.drop(repeats.index).reset_index(drop=True)
    odd: dict[str, list[str]] = {"moved": [], "misfired": [], "mirrored": []}
    for _, impact in repeats.groupby(["first_record", "record"]):
        first, again = (flow.source.read(impact[key].to_numpy()) for key in ("first", "row"))
        found = _alignment(first, again * impact["sign"].to_numpy()[:, None])
        shot, place = impact["shot"].iloc[0], flow.geometry.in_words(impact["source"].to_numpy()[:1])
        if found.has_moved or abs(found.match) < LEAST_CORRELATION:
            kind, words = ("moved", f"{shot} at {place}") if found.has_moved else ("misfired", str(shot))
            odd[kind].append(words)
            repeats.loc[impact.index, "lag"] = np.nan
            continue
        repeats.loc[impact.index, "lag"] = found.lag
        if found.match < 0:
            odd["mirrored"].append(str(shot))
            repeats.loc[impact.index, "sign"] *= -1
    for kind, shots in odd.items():
        if shots:
            warn(WARNINGS[kind].format(some_of(shots)))
    source = flow.source
    read = partial(_read_summed, source, repeats.dropna(subset="lag").sort_values("first", kind="stable"))
    summed = DerivedSource(source.start, source.interval, source.samples, read)
    return replace(flow, source=summed, geometry=flow.geometry._replace(traces=kept))


def _alignment(first: np.ndarray, again: np.ndarray) -> Alignment:
    """Compare an impact with the first. Every channel has one vote."""
    samples = first.shape[1]
    spectra = []
    for impact in (first, again):
        impact = np.nan_to_num(impact, posinf=0, neginf=0).astype(float)
        impact -= impact.mean(axis=1, keepdims=True)
        spectra.append(
            np.fft.rfft(impact / (np.linalg.norm(impact, axis=1, keepdims=True) + 1e-300), 2 * samples)
        )
    reach = int(LARGEST_LAG * samples) + 1
    by_channel = np.roll(np.fft.irfft(spectra[1] * spectra[0].conj()), reach, axis=1)[:, : 2 * reach + 1]
    correlation = by_channel.mean(axis=0)
    best = 1 + int(np.abs(correlation[1:-1]).argmax())
    fraction = vertex(*np.sign(correlation[best]) * correlation[best - 1 : best + 2])
    # A source that moved makes each part of the spread want its own lag, or else moves the whole record.
    parts = [part.mean(axis=0) for part in np.array_split(by_channel, max(len(by_channel) // PART, 1))]
    freer = max(np.mean([np.abs(part).max() for part in parts]), _match_along_spread(*spectra))
    has_moved = freer > max(abs(correlation[best]) + CHANCE, LEAST_CORRELATION)
    lag = best - reach + float(np.clip(fraction, -1, 1))
    return Alignment(lag, float(correlation[best]), bool(has_moved))


def _match_along_spread(first: np.ndarray, again: np.ndarray) -> float:
    """The best correlation of two records' spectra when one is moved by some channels, as its source was."""
    size = 2 * len(first)
    product = np.fft.fft(again, size, axis=0) * np.fft.fft(first, size, axis=0).conj()
    return float(np.abs(np.fft.irfft(np.fft.ifft(product, axis=0)[1:])).max() / len(first))
