"""Vertical stacking: repeated hammer impacts at one place, aligned and summed into the first."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from crs.compute.interpolation import vertex
from crs.core.messages import some_of, warn
from crs.preprocess import filters
from crs.preprocess.flow import DerivedSource, Flow, Source

LARGEST_LAG = 0.25  # of the record: more than any trigger is off
LEAST_CORRELATION = 0.2  # the mean correlation of an impact with the first; a misfire has less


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
    misfires = []
    for _, impact in repeats.groupby(["first_record", "record"]):
        first, again = (flow.source.read(impact[key].to_numpy()) for key in ("first", "row"))
        lag, match = _alignment(first, again * impact["sign"].to_numpy()[:, None])
        repeats.loc[impact.index, "lag"] = lag if match >= LEAST_CORRELATION else np.nan
        if match < LEAST_CORRELATION:
            misfires.append(str(impact["shot"].iloc[0]))
    if misfires:
        warn(f"Some repeated impacts do not resemble their first, and are left out: {some_of(misfires)}.")
    source = flow.source
    read = partial(_read_summed, source, repeats.dropna(subset="lag").sort_values("first", kind="stable"))
    summed = DerivedSource(source.start, source.interval, source.samples, read)
    return replace(flow, source=summed, geometry=flow.geometry._replace(traces=kept))


def _alignment(first: np.ndarray, again: np.ndarray) -> tuple[float, float]:
    """By how many samples an impact is late, and its mean correlation then. Every channel has one vote."""
    samples = first.shape[1]
    spectra = []
    for impact in (first, again):
        impact = np.nan_to_num(impact, posinf=0, neginf=0).astype(float)
        impact -= impact.mean(axis=1, keepdims=True)
        spectra.append(
            np.fft.rfft(impact / (np.linalg.norm(impact, axis=1, keepdims=True) + 1e-300), 2 * samples)
        )
    reach = int(LARGEST_LAG * samples) + 1
    correlation = np.roll(np.fft.irfft(np.mean(spectra[1] * spectra[0].conj(), axis=0)), reach)[
        : 2 * reach + 1
    ]
    best = 1 + int(correlation[1:-1].argmax())
    fraction = vertex(*correlation[best - 1 : best + 2])
    return best - reach + float(np.clip(fraction, -1, 1)), float(correlation[best])
