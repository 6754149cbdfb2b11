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

# The defaults that the config's descriptions state.
SWEEP_TAPER = 0.02  # of the sweep's length
OPERATOR_PERIODS = 4  # in a deconvolution operator
AIR_PERIODS = 3  # in the strip of the air mute


class Processed(NamedTuple):
    """A block of finished traces. One without a live sample runs from 0 to -1."""

    data: np.ndarray  # (trace, kept sample)
    first_live: np.ndarray  # (trace,), a sample's index
    last_live: np.ndarray
    faults: np.ndarray  # (trace,): bit n is set for FAULTS[n]


class TimeSpan(NamedTuple):
    """A stretch of each trace, in seconds before field statics. Either end may be infinite."""

    begin: np.ndarray  # (trace,)
    end: np.ndarray


def process(recipe: Recipe, traces: pd.DataFrame) -> Processed:
    """Read some traces, and edit, correlate, resample, filter, shift, mute and gain them.

    `traces` are rows of the recipe's table, grouped by record and in order along each spread. The steps
    that need the dominant period (deconvolution, the air mute, the mutes' ramps) wait until it is known.
    """
    source, config = recipe.source, recipe.config
    data = read(recipe, traces["row"].to_numpy())
    faults = _edit(data, traces, config.repair)
    first, last = editing.recorded_range(data)
    dead = last < first
    recorded = _recorded_times(recipe, first, last)
    unmuted = _unmuted_times(recipe, traces)

    if config.correlate:
        data = filters.correlate(data, _sweeps(recipe, traces))
    if config.resample:
        data = filters.resample(data, filters.resampling_ratio(source.interval, config.resample))
    data = _filter(recipe, data, traces, unmuted)
    shift = traces["shift"].to_numpy()
    if shift.any():
        data = filters.shift(data, shift / recipe.interval)

    first_live, last_live = _live_samples(recipe, recorded, unmuted, shift)
    empty = dead | (last_live < first_live)
    first_live[empty] = 0
    last_live[empty] = -1
    block = Processed(data[:, recipe.kept], first_live, last_live, faults)
    return block._replace(data=_mute_and_gain(recipe, block, traces, unmuted))


def read(recipe: Recipe, rows: np.ndarray) -> np.ndarray:
    """In the file's order, which is the quickest, and then back in the order asked for."""
    distinct, back = np.unique(rows, return_inverse=True)
    data = recipe.source.read(distinct)
    return data if np.array_equal(distinct, rows) else data[back]


def _records(traces: pd.DataFrame) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(traces["record"].to_numpy())) + 1), len(traces)]
    return (slice(first, end) for first, end in zip(edges, edges[1:], strict=False))


def _edit(data: np.ndarray, traces: pd.DataFrame, repair: bool) -> np.ndarray:
    """Mend or mute bad traces in place, and return `Processed.faults`."""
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
    """One linear sweep, (sample,), or the recorded one of each trace's shot, (trace, sample)."""
    sweep = recipe.config.correlate
    source = recipe.source
    assert sweep
    if sweep.frequencies:
        taper = SWEEP_TAPER * sweep.length if sweep.taper is None else sweep.taper
        return filters.linear_sweep(sweep.frequencies, sweep.length, taper, source.interval)
    count = round(sweep.length / source.interval)
    zero = min(max(round(-source.start / source.interval), 0), source.samples - count)
    return np.nan_to_num(read(recipe, traces["pilot"].to_numpy())[:, zero : zero + count])


def _recorded_times(recipe: Recipe, first: np.ndarray, last: np.ndarray) -> TimeSpan:
    """The times that hold data after correlation, from each trace's first and last recorded sample."""
    source = recipe.source
    begin = source.start + source.interval * first
    end = source.start + source.interval * last
    if sweep := recipe.config.correlate:
        begin = np.full_like(begin, source.start)
        end = end - sweep.length + source.interval
    return TimeSpan(begin, end)


def _unmuted_times(recipe: Recipe, traces: pd.DataFrame) -> TimeSpan:
    offset = _absolute_offset(traces)
    return TimeSpan(
        begin=_mute_times(recipe.config.mute, offset, -np.inf),
        end=_mute_times(recipe.config.tail_mute, offset, np.inf),
    )


def _absolute_offset(traces: pd.DataFrame) -> np.ndarray:
    return 2 * traces["half_offset"].abs().to_numpy()


def _mute_times(curve: list[tuple[float, float]] | None, offset: np.ndarray, default: float) -> np.ndarray:
    return np.interp(offset, *np.transpose(curve)) if curve else np.full(offset.size, default)


def _live_samples(
    recipe: Recipe, recorded: TimeSpan, unmuted: TimeSpan, shift: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's first and last kept sample that is both recorded and unmuted, after field statics."""
    time = recipe.time[recipe.kept]
    slack = recipe.interval / 2
    begin = np.maximum(recorded.begin - slack, unmuted.begin) + shift
    end = np.minimum(recorded.end + slack, unmuted.end) + shift
    return np.searchsorted(time, begin), np.searchsorted(time, end, "right") - 1


def _filter(recipe: Recipe, data: np.ndarray, traces: pd.DataFrame, unmuted: TimeSpan) -> np.ndarray:
    config, time = recipe.config, recipe.time
    if config.fk_filter:
        offset = 2 * traces["half_offset"].to_numpy()
        for record in _records(traces):
            data[record] = fk_filter(data[record], offset[record], recipe.interval, config.fk_filter)
    if config.divergence:
        data = data * gain.divergence(time, config.divergence)
    if (design := config.deconvolution) and recipe.period:
        first, last = design.window or (time[0], time[-1])
        begin = np.maximum(unmuted.begin, first)
        end = np.minimum(unmuted.end, last)
        inside = np.minimum(time - begin[:, None], end[:, None] - time)
        weights = gain.ramp(inside + recipe.interval, recipe.period)
        gap = max(round((design.gap or 0) / recipe.interval), 1)
        length = min(max(round(operator_length(recipe) / recipe.interval), 1), MAX_OPERATOR)
        data = filters.deconvolve(data, weights, gap, length, design.white_noise)
    if config.bandpass:
        data = filters.bandpass(data, recipe.interval, config.bandpass)
    return data


def operator_length(recipe: Recipe) -> float:
    """The deconvolution operator's length in seconds. The default is at most a quarter of the trace."""
    assert recipe.config.deconvolution and recipe.period
    duration = recipe.time[-1] - recipe.time[0]
    return recipe.config.deconvolution.length or min(OPERATOR_PERIODS * recipe.period, duration / 4)


def air_width(recipe: Recipe) -> float:
    """The whole width of the air mute's strip, in seconds."""
    assert recipe.config.air_mute and recipe.period
    return recipe.config.air_mute.width or AIR_PERIODS * recipe.period


def _mute_and_gain(recipe: Recipe, block: Processed, traces: pd.DataFrame, unmuted: TimeSpan) -> np.ndarray:
    """Mutes move with the statics, and fade in over half a period."""
    config = recipe.config
    data = block.data
    muting = config.mute or config.tail_mute or config.air_mute
    whole = not block.first_live.any() and (block.last_live == data.shape[1] - 1).all()
    if whole and not (muting or config.balance or config.agc):
        return data
    index = np.arange(data.shape[1])
    live = (index >= block.first_live[:, None]) & (index <= block.last_live[:, None])
    weights: np.ndarray | float = 1.0
    if muting and recipe.period:
        time = recipe.time[recipe.kept] - traces["shift"].to_numpy()[:, None]
        inside = np.minimum(time - unmuted.begin[:, None], unmuted.end[:, None] - time)
        if config.air_mute:
            air_arrival = _absolute_offset(traces)[:, None] / config.air_mute.velocity
            clear_of_air = np.abs(time - air_arrival) - air_width(recipe) / 2
            inside = np.minimum(inside, clear_of_air)
            live = live & (clear_of_air > 0)
        weights = gain.ramp(inside, recipe.period / 2)
    data = data * live
    if config.balance:
        data = gain.balance(data, live)
    if config.agc:
        data = gain.agc(data, live, round(config.agc / recipe.interval))
    return data * weights
