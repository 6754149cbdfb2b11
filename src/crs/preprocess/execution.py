"""Preprocessing of a whole survey, streamed in blocks of shots."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crs.compute.parallel import thread_map
from crs.core.messages import CrsError, derived, some_of, warn
from crs.core.survey import Survey, absolute_offset
from crs.preprocess import steps
from crs.preprocess.flow import Flow
from crs.preprocess.frequency import dominant_frequency
from crs.preprocess.ground_roll import reflections_spectrum
from crs.preprocess.polarity import reversed_receivers
from crs.preprocess.shots import all_shots, in_line_order, some_shots
from crs.preprocess.surface_consistent import Terms, decompose

BLOCK = 2**18  # samples that a thread takes at a time: 1 MB of float32, so memory does not follow the survey
# The dominant frequency is measured on about so many traces, from at least so many shots along the line.
FREQUENCY_TRACES = 400
FREQUENCY_SHOTS = 12
POLARITY_SHOTS = 32  # in which each receiver is compared with its neighbours, on average
FULL_SHOT = 0.9  # of the largest shot's traces, which keeps the example from the ends of the line
OFF = "`preprocess.repair: false` leaves them as they are."
# What only preprocessing needs of the trace table.
WORKING = [
    "row", "record", "shift", "reverse", "pilot", "source_static", "receiver_static", "applied_static",
    "source_uphole", "source_station", "receiver_station", "trigger", "arrival", "by_eye", "top_mute",
    "tail_mute",
]  # fmt: skip
REPORTS = {
    "nan": "have NaN or infinite samples; a few are interpolated, and a trace with more is muted",
    "dead": "are dead (constant), and do not count",
    "high-amplitude": "have over a thousand times their neighbours' amplitude, and are muted",
    "clipped": "are clipped; their peaks are restored, and a trace with over a tenth clipped is muted",
    "reversed": "have the opposite polarity to their neighbours, which is corrected",
}


def calibrate(flow: Flow) -> tuple[Flow, float]:
    """Complete a flow with what must be measured on a sample of the shots.

    Args:
        flow: As `make_flow` gives it.

    Returns:
        flow: With reversed receivers marked (with `repair`), and with `period`, the dominant
            period in seconds before deconvolution and the air mute, whose defaults follow from it.
        frequency: The dominant frequency in Hz after all steps.
    """
    if flow.config.repair:
        flow = with_reversed_receivers(flow)
    config = flow.config
    frequency = _frequency(_ahead_of_ground_roll(flow))
    flow = replace(flow, period=1 / frequency)
    if config.ground_roll:
        flow = replace(flow, reflections=measure_reflections(flow))
    if config.surface_consistent_gain or (config.deconvolution and config.deconvolution.surface_consistent):
        flow = replace(flow, terms=surface_consistent_terms(flow))
    if config.deconvolution:
        derived("preprocess.deconvolution.length", steps.operator_length(flow))
    if config.air_mute:
        derived("preprocess.air_mute.width", steps.air_width(flow))
    if config.deconvolution or config.air_mute or config.ground_roll or "arrival" in flow.geometry.traces:
        frequency = _frequency(flow)
    derived("frequency", frequency)
    return flow, frequency


def preprocess(flow: Flow, frequency: float, allocate: Callable[[tuple[int, int]], Any]) -> Survey:
    """Process every trace once, and warn of the bad ones.

    Args:
        flow, frequency: As `calibrate` returns them. The frequency is in Hz.
        allocate: Makes the float32 array or file for a shape (trace, sample). Threads fill it by rows.

    Returns:
        The survey, sorted by bin and absolute offset, with field statics applied and no residual statics. Its
        `data` is what `allocate` made.
    """
    traces = flow.geometry.traces
    time = flow.time[flow.kept]
    data = allocate((len(traces), time.size))
    first = np.zeros(len(traces), np.int32)
    last = np.zeros(len(traces), np.int32)
    faults = np.zeros(len(traces), np.int32)

    def run(rows: np.ndarray) -> None:
        block = steps.process(flow, traces.iloc[rows])
        data[rows] = block.data
        first[rows] = block.first_live
        last[rows] = block.last_live
        faults[rows] = block.faults

    thread_map(run, _blocks(flow, all_shots(traces)), "Preprocessing")
    _report(traces, faults)
    table = traces.drop(columns=WORKING, errors="ignore").assign(first_live=first, last_live=last, delay=0.0)
    if (applied := traces["shift"] + traces.get("applied_static", 0.0)).any():
        table["applied_static"] = applied
    return Survey(
        data=data,
        traces=table,
        stations=flow.geometry.stations,
        grid=flow.geometry.grid,
        start=round(float(time[0]), 9),
        interval=flow.interval,
        frequency=frequency,
    )


def example_shot(flow: Flow) -> dict[str, Any]:
    """A full shot near the middle of the line, as read and as processed.

    Returns:
        shot: Its field number.
        channel, offset: (trace,); the offset is signed, in metres.
        before, after: (trace, sample), each on its own time axis.
        removed: What the steps against noise took out, on `time_removed`; empty if there are none.
        time_before, time_after, time_removed: (sample,), in seconds.
    """
    traces = flow.geometry.traces
    shots = in_line_order(traces, all_shots(traces))
    sizes = np.array([rows.size for rows in shots])
    full = np.flatnonzero(sizes >= FULL_SHOT * sizes.max())
    middle = full[np.argmin(np.abs(full - len(shots) / 2))]
    shot = traces.iloc[shots[middle]]
    noisy = steps.edited(flow.with_keys(hum=False), shot)[0]
    removed = noisy - steps.denoised(flow, steps.edited(flow, shot)[0], shot)
    return {
        "channel": shot["channel"].to_numpy(),
        "removed": removed if removed.any() else removed[:0],
        "time_removed": flow.time,
        "shot": int(shot["shot"].iloc[0]),
        "offset": 2 * shot["half_offset"].to_numpy(),
        "before": np.nan_to_num(steps.read(flow, shot["row"].to_numpy())),
        "time_before": flow.source.start + flow.source.interval * np.arange(flow.source.samples),
        "after": steps.process(flow, shot).data,
        "time_after": flow.time[flow.kept],
    }


def _blocks(flow: Flow, shots: list[np.ndarray]) -> list[np.ndarray]:
    """The rows of whole shots, joined into blocks of about `BLOCK` samples."""
    ends = np.cumsum([rows.size for rows in shots])
    number = ends * max(flow.source.samples, flow.time.size) // BLOCK
    return np.split(np.concatenate(shots), ends[:-1][np.diff(number) > 0])


def with_reversed_receivers(flow: Flow, quietly: bool = False) -> Flow:
    """Test the receivers' polarity on a sample of the shots, and mark the traces of reversed ones."""
    traces, stations = flow.geometry.traces, flow.geometry.stations
    share = POLARITY_SHOTS * traces["receiver"].nunique() / len(traces)
    count = int(np.ceil(min(share, 1) * traces["record"].nunique()))
    raw = flow.with_keys(repair=False, hum=True, resample=None)  # hum matches itself in either polarity
    shots = (traces.iloc[rows] for rows in some_shots(traces, count))
    with np.errstate(all="ignore"):  # junk traces are not muted yet
        found = reversed_receivers(
            ((steps.edited(raw, shot)[0], shot["receiver"].to_numpy()) for shot in shots), len(stations)
        )
    if found.any() and not quietly:
        places = flow.geometry.in_words(found)
        warn(f"{found.sum()} receivers have reversed polarity, which is corrected ({places}). {OFF}")
    is_wrong = found[traces["receiver"].to_numpy()] & ~np.asarray(traces.get("by_eye", False))
    traces = traces.assign(reverse=traces["reverse"] ^ is_wrong)
    return replace(flow, geometry=flow.geometry._replace(traces=traces))


def _ahead_of_ground_roll(flow: Flow) -> Flow:
    """Mute the ground roll, since its filter needs the reflections' period and not its own."""
    if not flow.config.ground_roll or flow.config.tail_mute:
        return flow
    longest = float(absolute_offset(flow.geometry.traces).max())
    tail = [(0.0, 0.0), (longest, longest / flow.config.ground_roll)]
    muted = flow.with_keys(tail_mute=tail)
    sample = _live_traces(muted, some_shots(flow.geometry.traces, FREQUENCY_SHOTS))
    return muted if any(map(len, sample)) else flow


def measure_reflections(flow: Flow) -> np.ndarray | None:
    """Measure the reflections' spectrum in a sample of the shots, which tells them from ground roll."""
    assert flow.period
    traces = flow.geometry.traces
    shots = [traces.iloc[rows] for rows in some_shots(traces, FREQUENCY_SHOTS)]
    sample = ((steps.edited(flow, shot)[0], steps.zones(flow, shot)) for shot in shots)
    spectrum = reflections_spectrum(sample, flow.time, flow.period)
    if spectrum is None:
        warn(
            "`preprocess.ground_roll` does nothing: between the first arrivals and that front there is no "
            "room to measure the reflections' spectrum. Lower it, or use `preprocess.bandpass`."
        )
    return spectrum


def surface_consistent_terms(flow: Flow) -> Terms:
    """Measure the spectra of all records and receivers."""
    traces = flow.geometry.traces
    blocks = _blocks(flow, all_shots(traces))
    spectra = thread_map(
        lambda rows: steps.design_spectra(flow, traces.iloc[rows]), blocks, "Measuring spectra"
    )
    return decompose(traces.iloc[np.concatenate(blocks)], np.concatenate(spectra))


def _frequency(flow: Flow) -> float:
    """The dominant frequency in Hz of a sample of the traces, processed as far as the flow allows."""
    traces = flow.geometry.traces
    records = traces["record"].nunique()
    wanted = int(np.clip(FREQUENCY_TRACES * records / len(traces), FREQUENCY_SHOTS, FREQUENCY_TRACES))
    shots = some_shots(traces, wanted)
    every = max(1, sum(map(len, shots)) // FREQUENCY_TRACES)
    pieces = [block[::every].copy() for block in _live_traces(flow, shots)]
    if not sum(map(len, pieces)):  # those shots are dead: take the first live traces of any
        pieces = []
        for block in _live_traces(flow, some_shots(traces, records)):
            pieces.append(block)
            if sum(map(len, pieces)) > FREQUENCY_TRACES:
                break
    if sum(map(len, pieces)):
        return dominant_frequency(np.concatenate(pieces), flow.interval)
    if flow.config.has_mutes() or flow.config.air_mute:
        raise CrsError(
            "No sample is left after the mutes of `preprocess`. They are [offset, time] in metres and "
            f"seconds, and the traces run from {flow.time[0]:g} to {flow.time[-1]:g} s."
        )
    raise CrsError(
        "Every trace is dead: all samples are constant or NaN. Check `input.sample_format` and the file."
    )


def _live_traces(flow: Flow, shots: list[np.ndarray]) -> Iterator[np.ndarray]:
    """The shots' processed traces that are not all zero, block by block."""
    for rows in _blocks(flow, shots):
        data = steps.process(flow, flow.geometry.traces.iloc[rows]).data
        yield data[data.any(axis=1)]


def _report(traces: pd.DataFrame, faults: np.ndarray) -> None:
    for bit, name in enumerate(steps.FAULTS):
        found = traces[(faults >> bit & 1) == 1].sort_values("row")
        if len(found):
            pairs = found[["shot", "channel"]].itertuples(index=False)
            examples = some_of([f"{shot}/{channel}" for shot, channel in pairs])
            switch = "" if name in ("nan", "dead") else f" {OFF}"
            warn(f"{len(found):,} traces {REPORTS[name]} (shot/channel {examples}).{switch}")
