"""Traces from continuous recordings: shot records at given times, or else the recording as it is.

Only the segments that a shot needs are remembered, so memory does not grow with a recording's length.
"""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.input import InputConfig
from crs.core.clocks import SECOND, as_text
from crs.core.limits import MAX_SAMPLES
from crs.core.messages import CrsError, some_of, warn
from crs.io.tables.shot_times import read_nodes, read_shot_times, stations_of_nodes
from crs.io.traces.samples import size_in_bytes
from crs.io.traces.segments import COMPONENTS, PACKED, Piece, Segment

MARGIN = 32  # samples beyond each end of a trace, over which it is tapered before a shift by a fraction
SAME_RATE = 1e-4  # the relative difference of two intervals that only a clock's drift has made
LONGEST_RUN = 60_000  # samples of a trace as it was recorded


class Cut(NamedTuple):
    """`traces` have `shot`, `channel`, `trace_type`, `samples`, and a `fraction` of a sample to delay."""

    traces: pd.DataFrame
    pieces: pd.DataFrame
    interval: float


def shot_records(segments: Iterable[tuple[int, Segment]], config: InputConfig, name: str) -> Cut:
    """Cut a trace for each shot and node, with its `node_station`. Segments come with their file's number."""
    assert config.shot_times and config.record_length
    shots = read_shot_times(config.shot_times, config.clock).sort_values("time")
    begins = (shots["time"] + round((config.start_time or 0) * SECOND)).tolist()
    traces: dict[tuple[int, str], dict] = {}
    span: list[int] = []  # the first and the last instant that was recorded
    pieces, interval, samples = [], 0.0, 0
    for file, segment in segments:
        if segment.trace_type != COMPONENTS[config.component]:
            continue
        interval = _same_interval(interval, segment, config)
        samples = samples or _samples(config.record_length, interval)
        step = interval * SECOND
        span = [
            min([segment.time, *span[:1]]),
            max([segment.time + round(segment.samples * step), *span[1:]]),
        ]
        first = bisect_left(begins, segment.time - round((samples + MARGIN) * step))
        for shot in range(
            first, bisect_left(begins, segment.time + round((segment.samples + MARGIN) * step))
        ):
            place = (segment.time - begins[shot]) / step
            new = {"row": len(traces), "station": segment.station, "fraction": place - round(place)}
            trace = traces.setdefault((shot, segment.node), new)
            pieces.append(_piece(trace["row"], file, segment, round(place - trace["fraction"]), samples))
    if not span:
        raise CrsError(f"{name} has no {config.component} component. Name another as `input.component`.")

    table = pd.DataFrame(pieces, columns=list(Piece._fields)).sort_values(["row", "at"], kind="stable")
    found = pd.DataFrame([{"order": shot, "node": node, **trace} for (shot, node), trace in traces.items()])
    covered = _covered(table, samples) if traces else np.zeros(0)
    if not covered.any():
        raise CrsError(
            f"The shots of {config.shot_times} run from {as_text(begins[0])} to {as_text(begins[-1])}, "
            f"but {name} was recorded from {as_text(span[0])} to {as_text(span[1])}. Check `input.clock`."
        )
    found = found.assign(covered=covered, **shots.iloc[found["order"]].reset_index(drop=True))[covered > 0]
    nodes = read_nodes(config.nodes, config.clock) if config.nodes else None
    found = stations_of_nodes(found, nodes, config.nodes or name).sort_values(["order", "node_station"])
    _warn_of_gaps(found, shots, samples, name)
    found = found.assign(
        channel=found["node_station"].rank(method="dense").astype(int), trace_type=1, samples=samples
    )
    table["row"] = pd.Index(found["row"]).get_indexer(table["row"])
    columns = ["shot", "channel", "trace_type", "samples", "fraction", "node", "node_station"]
    return Cut(found[columns].reset_index(drop=True), _by_row(table[table["row"] >= 0]), interval)


def as_recorded(segments: Iterable[tuple[int, Segment]], config: InputConfig, name: str) -> Cut:
    """Join segments that follow each other. Each trace has the UTC time at which it was `recorded`."""
    traces: list[dict] = []
    open_rows: dict[tuple[str, int], int] = {}
    channels: dict[tuple[str, int], int] = {}
    pieces, interval = [], 0.0
    for file, segment in segments:
        interval = _same_interval(interval, segment, config)
        key = segment.node, segment.trace_type
        last = traces[open_rows[key]] if key in open_rows else None
        follows = last and abs((segment.time - last["recorded"]) / SECOND / interval - last["samples"]) < 0.5
        if not (last and follows and last["samples"] + segment.samples <= LONGEST_RUN):
            channel = channels.setdefault(key, len(channels) + 1)
            open_rows[key] = len(traces)
            last = {
                "channel": channel,
                "trace_type": key[1],
                "node": key[0],
                "recorded": segment.time,
                "samples": 0,
            }
            traces.append(last)
        pieces.append(_piece(open_rows[key], file, segment, last["samples"], LONGEST_RUN))
        last["samples"] = min(last["samples"] + segment.samples, MAX_SAMPLES)
    if not traces:
        raise CrsError(f"{name} holds no record of a seismometer. Leave it out.")
    table = pd.DataFrame(traces).astype({"recorded": "datetime64[ns]"}).assign(shot=0, fraction=0.0)
    return Cut(table, _by_row(pd.DataFrame(pieces)), interval)


def _by_row(pieces: pd.DataFrame) -> pd.DataFrame:
    return pieces.sort_values("row", kind="stable").reset_index(drop=True)


def _same_interval(interval: float, segment: Segment, config: InputConfig) -> float:
    own, path = config.sample_interval or segment.interval, segment.encoding.path
    if not 1e-7 <= own <= 1e3:
        raise CrsError(f"{path}: the sample interval is missing. Give it as `input.sample_interval`.")
    if interval and abs(own / interval - 1) > SAME_RATE:
        raise CrsError(
            f"{path} has a sample interval of {own:g} s, after one of {interval:g} s. Process them apart."
        )
    return interval or own


def _samples(length: float, interval: float) -> int:
    samples = round(length / interval) + 1
    if samples > MAX_SAMPLES:
        raise CrsError(f"`input.record_length` makes {samples:,} samples, and the limit is {MAX_SAMPLES:,}.")
    return samples


def _piece(row: int, file: int, segment: Segment, at: int, samples: int) -> Piece:
    """Take what a trace of so many `samples` needs. A packed segment can only be read whole."""
    sample_format = segment.encoding.sample_format
    if sample_format == PACKED:
        return Piece(row, file, segment.position, segment.size, segment.samples, at, segment.gain)
    group = 4  # samples that some formats store together
    skipped = max(-at - MARGIN, 0) // group * group
    count = min(segment.samples - skipped, (samples + 2 * MARGIN) // group * group + 2 * group)
    position = segment.position + size_in_bytes(sample_format, skipped)
    return Piece(row, file, position, size_in_bytes(sample_format, count), count, at + skipped, segment.gain)


def _covered(pieces: pd.DataFrame, samples: int) -> np.ndarray:
    """The number of each trace's samples that were recorded. Pieces may overlap, and are sorted."""
    first, end = pieces["at"].clip(0, samples), (pieces["at"] + pieces["samples"]).clip(0, samples)
    reached = end.groupby(pieces["row"]).cummax().groupby(pieces["row"]).shift(fill_value=0)
    return (end - np.maximum(first, reached)).clip(lower=0).groupby(pieces["row"]).sum().to_numpy()


def _warn_of_gaps(traces: pd.DataFrame, shots: pd.DataFrame, samples: int, name: str) -> None:
    unheard = shots["shot"][~shots["shot"].isin(traces["shot"])]
    if len(unheard):
        listed = some_of([str(shot) for shot in unheard])
        warn(f"{name}: no node was recording at {len(unheard):,} of the shots, which are left out: {listed}.")
    broken = traces[traces["covered"] < samples]
    if len(broken):
        listed = some_of([f"shot {each.shot} at node {each.node}" for each in broken.itertuples()])
        warn(f"{name}: the recording has a gap in {len(broken):,} traces, which is left zero: {listed}.")
