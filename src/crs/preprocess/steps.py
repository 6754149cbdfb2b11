"""The steps of preprocessing in their order, on a block of whole shots."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.core.limits import MAX_OPERATOR
from crs.preprocess import editing, filters, gain, polarity
from crs.preprocess.fk import fk_filter
from crs.preprocess.recipe import Recipe

FAULTS = ("nan", "dead", "loud", "clipped", "reversed")


class Processed(NamedTuple):
    data: np.ndarray
    first_live: np.ndarray
    last_live: np.ndarray
    faults: np.ndarray  # bit n is set for FAULTS[n]


def process(recipe: Recipe, traces: pd.DataFrame) -> Processed:
    """`traces` are rows of the recipe's table, grouped by record and in order along each spread."""
    source, config = recipe.source, recipe.config
    data = read(recipe, traces["row"].to_numpy())
    faults = _edit(data, traces, config.repair)
    first, last = editing.recorded_range(data)
    begin, end = source.start + source.interval * first, source.start + source.interval * last
    dead = last < first
    if config.correlate:
        data = filters.correlate(data, _sweeps(recipe, traces))
        begin, end = np.full_like(begin, source.start), end - config.correlate.length + source.interval
    if config.resample:
        data = filters.resample(data, filters.resampling_ratio(source.interval, config.resample))
    offset = 2 * traces["half_offset"].abs().to_numpy()
    top, tail = _mute_times(config.mute, offset, -np.inf), _mute_times(config.tail_mute, offset, np.inf)
    data = _filter(recipe, data, traces, top, tail)
    shift = traces["shift"].to_numpy()
    if shift.any():
        data = filters.shift(data, shift / recipe.interval)
    time, slack = recipe.time[recipe.kept], recipe.interval / 2
    first = np.searchsorted(time, np.maximum(begin - slack, top) + shift)
    last = np.searchsorted(time, np.minimum(end + slack, tail) + shift, "right") - 1
    empty = dead | (last < first)
    first[empty], last[empty] = 0, -1
    block = Processed(data[:, recipe.kept], first, last, faults)
    return block._replace(data=_mute_and_gain(recipe, block, offset, shift, top, tail))


def read(recipe: Recipe, rows: np.ndarray) -> np.ndarray:
    """In the file's order, which is the quickest, and then back in the order asked for."""
    distinct, back = np.unique(rows, return_inverse=True)
    data = recipe.source.read(distinct)
    return data if np.array_equal(distinct, rows) else data[back]


def _records(traces: pd.DataFrame) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(traces["record"].to_numpy())) + 1), len(traces)]
    return (slice(first, end) for first, end in zip(edges, edges[1:], strict=False))


def _edit(data: np.ndarray, traces: pd.DataFrame, repair: bool) -> np.ndarray:
    found = {name: np.zeros(len(data), bool) for name in FAULTS}
    found["nan"] = editing.mend_gaps(data)
    found["dead"] = editing.zero_dead(data) & ~found["nan"]
    data[traces["reverse"].to_numpy()] *= -1
    if repair:
        found["clipped"] = editing.mend_clipped(data)
        for record in _records(traces):
            found["loud"][record] = editing.zero_loud(data[record])
            found["reversed"][record] = polarity.flip_reversed(data[record])
    return np.sum([found[name] << bit for bit, name in enumerate(FAULTS)], axis=0).astype(np.uint8)


def _sweeps(recipe: Recipe, traces: pd.DataFrame) -> np.ndarray:
    sweep, source = recipe.config.correlate, recipe.source
    assert sweep
    if sweep.frequencies:
        taper = 0.02 * sweep.length if sweep.taper is None else sweep.taper
        return filters.linear_sweep(sweep.frequencies, sweep.length, taper, source.interval)
    count = round(sweep.length / source.interval)
    zero = min(max(round(-source.start / source.interval), 0), source.samples - count)
    return np.nan_to_num(read(recipe, traces["pilot"].to_numpy())[:, zero : zero + count])


def _mute_times(curve: list[tuple[float, float]] | None, offset: np.ndarray, default: float) -> np.ndarray:
    return np.interp(offset, *np.transpose(curve)) if curve else np.full(offset.size, default)


def _filter(
    recipe: Recipe, data: np.ndarray, traces: pd.DataFrame, top: np.ndarray, tail: np.ndarray
) -> np.ndarray:
    config, time = recipe.config, recipe.time
    if config.fk_filter:
        offset = 2 * traces["half_offset"].to_numpy()
        for record in _records(traces):
            data[record] = fk_filter(data[record], offset[record], recipe.interval, config.fk_filter)
    if config.divergence:
        data = data * gain.divergence(time, config.divergence)
    if (design := config.deconvolution) and recipe.period:
        first, last = design.window or (time[0], time[-1])
        inside = np.minimum(time - np.maximum(top, first)[:, None], np.minimum(tail, last)[:, None] - time)
        weights = gain.ramp(inside + recipe.interval, recipe.period)
        gap = max(round((design.gap or 0) / recipe.interval), 1)
        length = min(max(round(operator_length(recipe) / recipe.interval), 1), MAX_OPERATOR)
        data = filters.deconvolve(data, weights, gap, length, design.white_noise)
    if config.bandpass:
        data = filters.bandpass(data, recipe.interval, config.bandpass)
    return data


def operator_length(recipe: Recipe) -> float:
    assert recipe.config.deconvolution and recipe.period
    return recipe.config.deconvolution.length or min(
        4 * recipe.period, (recipe.time[-1] - recipe.time[0]) / 4
    )


def air_width(recipe: Recipe) -> float:
    assert recipe.config.air_mute and recipe.period
    return recipe.config.air_mute.width or 3 * recipe.period


def _mute_and_gain(
    recipe: Recipe, block: Processed, offset: np.ndarray, shift: np.ndarray, top: np.ndarray, tail: np.ndarray
) -> np.ndarray:
    """Mutes move with the statics, and fade in over half a period."""
    config, data = recipe.config, block.data
    muting = config.mute or config.tail_mute or config.air_mute
    whole = not block.first_live.any() and (block.last_live == data.shape[1] - 1).all()
    if whole and not (muting or config.balance or config.agc):
        return data
    index = np.arange(data.shape[1])
    live = (index >= block.first_live[:, None]) & (index <= block.last_live[:, None])
    weights: np.ndarray | float = 1.0
    if muting and recipe.period:
        time = recipe.time[recipe.kept] - shift[:, None]
        inside = np.minimum(time - top[:, None], tail[:, None] - time)
        if config.air_mute:
            outside = np.abs(time - offset[:, None] / config.air_mute.velocity) - air_width(recipe) / 2
            inside, live = np.minimum(inside, outside), live & (outside > 0)
        weights = gain.ramp(inside, recipe.period / 2)
    data = data * live
    if config.balance:
        data = gain.balance(data, live)
    if config.agc:
        data = gain.agc(data, live, round(config.agc / recipe.interval))
    return data * weights
