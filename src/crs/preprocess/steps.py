"""The steps of preprocessing in their order, on a block of whole shots."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.preprocess import PreprocessConfig
from crs.core.limits import MAX_OPERATOR
from crs.core.survey import absolute_offset
from crs.preprocess import editing, filters, gain, polarity
from crs.preprocess.bursts import without_bursts
from crs.preprocess.fk import fk_filter
from crs.preprocess.flow import Flow
from crs.preprocess.ground_roll import Zones, without_ground_roll
from crs.preprocess.hum import remove_hum
from crs.preprocess.spectral_balance import balanced
from crs.preprocess.surface_consistent import log_spectra

FAULTS = ("nan", "dead", "high-amplitude", "clipped", "reversed")

# The defaults that the config's descriptions state.
SWEEP_TAPER = 0.02  # of the sweep's length
OPERATOR_PERIODS = 4  # in a deconvolution operator
ARRIVAL_PERIODS = 2  # for which the first arrivals are muted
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


def process(flow: Flow, traces: pd.DataFrame) -> Processed:
    """Read some traces, and edit, correlate, resample, filter, shift, mute and gain them.

    `traces` are rows of the flow's table, grouped by record and in order along each spread. The steps
    that need the dominant period (against noise, deconvolution, the mutes) wait until it is known.
    """
    data, recorded, faults = edited(flow, traces)
    dead = ~data.any(axis=1)
    unmuted = _unmuted_times(flow, traces)
    data = _shaped(flow, denoised(flow, data, traces), traces)
    shift = traces["shift"].to_numpy()
    if shift.any():
        data = filters.shift(data, shift / flow.interval)

    first_live, last_live = _live_samples(flow, recorded, unmuted, shift)
    empty = dead | (last_live < first_live)
    first_live[empty] = 0
    last_live[empty] = -1
    block = Processed(data[:, flow.kept], first_live, last_live, faults)
    return block._replace(data=_mute_and_gain(flow, block, traces, unmuted))


def edited(flow: Flow, traces: pd.DataFrame) -> tuple[np.ndarray, TimeSpan, np.ndarray]:
    """The traces on the flow's time axis and without hum, their recorded times, and `Processed.faults`."""
    source, config = flow.source, flow.config
    data = read(flow, traces["row"].to_numpy())
    faults = _edit(flow, data, traces)
    recorded = _recorded_times(flow, *editing.recorded_range(data))
    if config.correlate:
        data = filters.correlate(data, _sweeps(flow, traces))
    if config.hum:
        data = remove_hum(data, source.interval)
    if config.resample:
        data = filters.resample(data, filters.resampling_ratio(source.interval, config.resample))
    return data, recorded, faults


def denoised(flow: Flow, data: np.ndarray, traces: pd.DataFrame) -> np.ndarray:
    """Attenuate the ground roll and the bursts of edited traces."""
    config = flow.config
    if flow.reflections is not None and flow.period:
        data = without_ground_roll(data, flow.reflections, zones(flow, traces).front, flow.time, flow.period)
    offset = 2 * traces["half_offset"].to_numpy()
    for record in _spreads(flow, traces):
        if config.bursts and flow.period:
            data[record] = without_bursts(data[record], flow.interval, flow.period)
        if config.fk_filter:
            data[record] = fk_filter(data[record], offset[record], flow.interval, config.fk_filter)
    return data


def zones(flow: Flow, traces: pd.DataFrame) -> Zones:
    assert flow.config.ground_roll
    front = _fired(traces) + absolute_offset(traces) / flow.config.ground_roll
    return Zones(np.maximum(_unmuted_times(flow, traces).begin, _fired(traces)), front)


def design_spectra(flow: Flow, traces: pd.DataFrame) -> np.ndarray:
    """The log spectra from which the surface-consistent terms come."""
    data = _spread_corrected(flow, denoised(flow, edited(flow, traces)[0], traces))
    # The taper leaves about half of the lags their weight.
    return log_spectra(data, _design_window(flow, traces), 2 * sum(_operator_samples(flow)))


def read(flow: Flow, rows: np.ndarray) -> np.ndarray:
    """Read in the file's order, which is the quickest, and return the rows in the order asked for."""
    distinct, back = np.unique(rows, return_inverse=True)
    data = flow.source.read(distinct)
    return data if np.array_equal(distinct, rows) else data[back]


def _spreads(flow: Flow, traces: pd.DataFrame) -> Iterator[slice]:
    """The runs of neighbouring traces: whole records, or in 3-D a record's receiver lines."""
    ends = np.diff(traces["record"].to_numpy()) != 0
    if flow.geometry.grid.is_volume:
        ends |= np.diff(flow.geometry.stations["line"].to_numpy()[traces["receiver"].to_numpy()]) != 0
    edges = [0, *(np.flatnonzero(ends) + 1), len(traces)]
    return (slice(first, end) for first, end in zip(edges, edges[1:], strict=False))


def _edit(flow: Flow, data: np.ndarray, traces: pd.DataFrame) -> np.ndarray:
    """Repair or mute bad traces in place, and return `Processed.faults`."""
    found = {name: np.zeros(len(data), bool) for name in FAULTS}
    found["nan"] = editing.repair_gaps(data)
    found["dead"] = editing.zero_dead(data) & ~found["nan"]
    data[traces["reverse"].to_numpy()] *= -1
    if flow.config.repair:
        found["clipped"] = editing.repair_clipped(data)
        for record in _spreads(flow, traces):
            found["high-amplitude"][record] = editing.zero_high_amplitude(data[record])
            found["reversed"][record] = polarity.flip_reversed(data[record])
        if "by_eye" in traces:
            overruled = found["reversed"] & traces["by_eye"].to_numpy()
            data[overruled] *= -1
            found["reversed"] &= ~overruled
    return np.sum([found[name] << bit for bit, name in enumerate(FAULTS)], axis=0).astype(np.uint8)


def _sweeps(flow: Flow, traces: pd.DataFrame) -> np.ndarray:
    """One linear sweep, (sample,), or the recorded one of each trace's shot, (trace, sample)."""
    sweep = flow.config.correlate
    source = flow.source
    assert sweep
    if sweep.frequencies:
        taper = SWEEP_TAPER * sweep.length if sweep.taper is None else sweep.taper
        return filters.linear_sweep(sweep.frequencies, sweep.length, taper, source.interval)
    count = round(sweep.length / source.interval)
    zero = min(max(round(-source.start / source.interval), 0), source.samples - count)
    return np.nan_to_num(read(flow, traces["pilot"].to_numpy())[:, zero : zero + count])


def _recorded_times(flow: Flow, first: np.ndarray, last: np.ndarray) -> TimeSpan:
    """The times that hold data after correlation, from each trace's first and last recorded sample."""
    source = flow.source
    begin = source.start + source.interval * first
    end = source.start + source.interval * last
    if sweep := flow.config.correlate:
        begin = np.full_like(begin, source.start)
        end = end - sweep.length + source.interval
    return TimeSpan(begin, end)


def _unmuted_times(flow: Flow, traces: pd.DataFrame) -> TimeSpan:
    muted = mute_times(flow.config, traces)
    begin = _fired(traces) + muted.begin
    if "arrival" in traces:
        begin = np.maximum(begin, traces["arrival"].to_numpy() + arrivals_last(flow))
    return TimeSpan(begin, end=_fired(traces) + muted.end)


def mute_times(config: PreprocessConfig, traces: pd.DataFrame) -> TimeSpan:
    """What the config's mutes and the drawn ones leave of each trace, in seconds after its shot."""
    offset = absolute_offset(traces)
    begin, end = _mute_times(config.mute, offset, -np.inf), _mute_times(config.tail_mute, offset, np.inf)
    if config.mutes:
        begin = np.maximum(begin, np.asarray(traces.get("top_mute", -np.inf)))
        end = np.minimum(end, np.asarray(traces.get("tail_mute", np.inf)))
    return TimeSpan(begin, end)


def arrivals_last(flow: Flow) -> float:
    """For how many seconds the first arrivals are muted."""
    return flow.arrivals_last or ARRIVAL_PERIODS * (flow.period or 0.0)


def _fired(traces: pd.DataFrame) -> np.ndarray:
    return traces["trigger"].to_numpy() if "trigger" in traces else np.zeros(len(traces))


def _mute_times(curve: list[tuple[float, float]] | None, offset: np.ndarray, default: float) -> np.ndarray:
    return np.interp(offset, *np.transpose(curve)) if curve else np.full(offset.size, default)


def _live_samples(
    flow: Flow, recorded: TimeSpan, unmuted: TimeSpan, shift: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's first and last kept sample that is both recorded and unmuted, after field statics."""
    time = flow.time[flow.kept]
    slack = flow.interval / 2
    begin = np.maximum(recorded.begin - slack, unmuted.begin) + shift
    end = np.minimum(recorded.end + slack, unmuted.end) + shift
    return np.searchsorted(time, begin), np.searchsorted(time, end, "right") - 1


def _shaped(flow: Flow, data: np.ndarray, traces: pd.DataFrame) -> np.ndarray:
    """Correct the amplitudes and the wavelet, and band-pass."""
    config, terms = flow.config, flow.terms
    data = _spread_corrected(flow, data)
    if (design := config.deconvolution) and flow.period and (terms or not design.surface_consistent):
        gap, length = _operator_samples(flow)
        if terms and design.surface_consistent:
            correlations = np.fft.irfft(np.exp(terms.of(traces) + terms.common - terms.common.max()))
        else:
            correlations = filters.autocorrelations(data, _design_window(flow, traces), gap + length)
        data = filters.deconvolve(
            data, correlations[:, : gap + length], gap, design.white_noise, design.zero_phase
        )
    if terms and config.surface_consistent_gain:
        data = data * terms.gain(traces)[:, None]
    if config.bandpass:
        data = filters.bandpass(data, flow.interval, config.bandpass)
    return data


def _spread_corrected(flow: Flow, data: np.ndarray) -> np.ndarray:
    return data * gain.divergence(flow.time, flow.config.divergence) if flow.config.divergence else data


def _design_window(flow: Flow, traces: pd.DataFrame) -> np.ndarray:
    """(trace, sample): weights that are 1 between the mutes, and within the deconvolution's window."""
    assert flow.period
    time, design = flow.time, flow.config.deconvolution
    first, last = (design and design.window) or (time[0], time[-1])
    unmuted = _unmuted_times(flow, traces)
    begin, end = np.maximum(unmuted.begin, first), np.minimum(unmuted.end, last)
    return gain.ramp(np.minimum(time - begin[:, None], end[:, None] - time) + flow.interval, flow.period)


def _operator_samples(flow: Flow) -> tuple[int, int]:
    """The deconvolution's gap and length, or their defaults."""
    design = flow.config.deconvolution
    gap = max(round(((design and design.gap) or 0) / flow.interval), 1)
    return gap, min(max(round(operator_length(flow) / flow.interval), 1), MAX_OPERATOR)


def operator_length(flow: Flow) -> float:
    """The deconvolution operator's length in seconds. The default is at most a quarter of the trace."""
    assert flow.period
    design = flow.config.deconvolution
    duration = flow.time[-1] - flow.time[0]
    return (design and design.length) or min(OPERATOR_PERIODS * flow.period, duration / 4)


def air_width(flow: Flow) -> float:
    """The whole width of the air mute's strip, in seconds."""
    assert flow.config.air_mute and flow.period
    return flow.config.air_mute.width or AIR_PERIODS * flow.period


def _mute_and_gain(flow: Flow, block: Processed, traces: pd.DataFrame, unmuted: TimeSpan) -> np.ndarray:
    """Apply the mutes and the gains. Mutes move with the statics, and fade in over half a period."""
    config = flow.config
    data = block.data
    muting = config.has_mutes() or config.air_mute or "arrival" in traces
    whole = not block.first_live.any() and (block.last_live == data.shape[1] - 1).all()
    if whole and not (muting or config.spectral_balance or config.balance or config.agc):
        return data
    index = np.arange(data.shape[1])
    live = (index >= block.first_live[:, None]) & (index <= block.last_live[:, None])
    weights: np.ndarray | float = 1.0
    if muting and flow.period:
        time = flow.time[flow.kept] - traces["shift"].to_numpy()[:, None]
        inside = np.minimum(time - unmuted.begin[:, None], unmuted.end[:, None] - time)
        if config.air_mute:
            air_arrival = (_fired(traces) + absolute_offset(traces) / config.air_mute.velocity)[:, None]
            clear_of_air = np.abs(time - air_arrival) - air_width(flow) / 2
            inside = np.minimum(inside, clear_of_air)
            live = live & (clear_of_air > 0)
        weights = gain.ramp(inside, flow.period / 2)
    data = data * live
    if config.spectral_balance:
        # The mutes fade in first, since an abrupt edge would spread over all frequencies.
        data = live * balanced(data * weights, live * weights, flow.interval, config.spectral_balance)
    if config.balance:
        data = gain.balance(data, live)
    if config.agc:
        data = gain.agc(data, live, round(config.agc / flow.interval))
    return data * weights
