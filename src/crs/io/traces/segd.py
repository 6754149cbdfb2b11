"""Demultiplexed SEG-D: a table of its traces, and the segments of a node's recording."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crs.config.input import InputConfig
from crs.core.clocks import GPS_EPOCH, from_gps
from crs.core.limits import MAX_SAMPLES
from crs.core.messages import CrsError
from crs.io.traces.headers import COORDINATES, FIELDS, HEIGHTS, factor, in_metres
from crs.io.traces.layout import Bytes
from crs.io.traces.salvage import usable_traces
from crs.io.traces.segd_records import BLOCK, FAIRFIELD, SEISMIC, SERCEL, HeaderBytes, RecordHeader
from crs.io.traces.segd_walk import SegdTrace, SegdWalk
from crs.io.traces.segments import BY_LETTER, CROSSLINE, INLINE, VERTICAL, Segment
from crs.io.traces.segy import Encoding, ScannedFile

# SEG-Y's trace identification codes, for SEG-D's channel types and sensor types. Other channels are dummies.
BY_CHANNEL_TYPE = {2: 4, 3: 5, 4: 8, 5: 7, 8: 6, 9: 6}
BY_SENSOR = {3: INLINE, 4: CROSSLINE, 5: INLINE, 7: INLINE, 8: CROSSLINE, 9: INLINE}
DEAD, DUMMY = 2, 3
ZEROED = (1, 2)  # as a trace's edit code
POSITION_BLOCK = 0x51  # the type of a revision 3 block, in its last byte
FARTHEST = 1e9  # a coordinate beyond it marks one that is missing
LATEST = 2**62  # ns: a damaged time must still fit a table


def scan_segd(file: Bytes, config: InputConfig) -> ScannedFile:
    """A node's segments count as traces, each with the UTC time at which it was `recorded`."""
    walk, rows, encodings = SegdWalk(file), [], set()
    for trace in walk:
        rows.append(_row(trace, file.path))
        encodings.add(_encoding(file, trace.record))
    _refuse_faults(walk, config)
    if len({(each.sample_format, each.order) for each in encodings}) > 1:
        raise CrsError(f"{file.path} holds records of several sample formats. Export it again with one.")
    table, remarks = pd.DataFrame(rows), []
    if config.sample_interval:
        table["interval"] = config.sample_interval
    if not table["interval"].all():
        raise CrsError(f"{file.path}: the sample interval is missing. Give it as `input.sample_interval`.")
    if table["samples"].max() > MAX_SAMPLES:
        raise CrsError(
            f"{file.path} has traces of {table['samples'].max():,} samples; the limit is {MAX_SAMPLES:,}. "
            "Cut shot records from it with `input.shot_times`."
        )
    is_seismic = table.pop("is_seismic")
    is_other_rate = ~is_seismic & ~table["interval"].isin(table["interval"][is_seismic])
    if is_seismic.any() and is_other_rate.any():
        remarks.append("auxiliary channels with a sample interval of their own are not read.")
        table = table[~is_other_rate]
    if not (np.abs(table["gain"]).between(1e-30, 1e30)).all():
        remarks.append("a descaling factor is zero or out of range, and is not applied.")
        table["gain"] = table["gain"].where(np.abs(table["gain"]).between(1e-30, 1e30), 1.0)

    columns = {name: np.zeros(len(table), np.int32) for name in FIELDS if name != "time_scalar"}
    columns |= {str(name): values.to_numpy() for name, values in table.items()}
    for scalar, names in ((config.coordinate_scalar, COORDINATES), (config.elevation_scalar, HEIGHTS)):
        columns |= {name: columns[name] * factor(scalar or 1) for name in names}
    return ScannedFile(min(encodings), in_metres(columns, config, 1.0), remarks)


def segd_segments(file: Bytes, config: InputConfig) -> Iterator[Segment]:
    walk = SegdWalk(file)
    for trace in walk:
        if not trace.record.is_continuous:
            raise CrsError(
                f"{file.path} is SEG-D, but not of a Fairfield or SmartSolo node. If it holds shot records, "
                "remove `input.shot_times`."
            )
        yield _segment(trace, file)
    _refuse_faults(walk, config)


def _refuse_faults(walk: SegdWalk, config: InputConfig) -> None:
    if not usable_traces(walk.file.path, walk.faults, walk.count, config):
        raise CrsError(f"{walk.file.path} is SEG-D with no traces. Leave it out.")


def _encoding(file: Bytes, record: RecordHeader) -> Encoding:
    kind = f"SEG-D rev {record.revision:g}{' of a node' if record.is_continuous else ''}"
    return Encoding(str(file.path), kind, record.sample_format, record.order)


def _row(trace: SegdTrace, path: Path) -> dict[str, Any]:
    record, channel_set = trace.record, trace.channel_set
    row: dict[str, Any] = {
        "shot": record.number,
        "channel": trace.channel,
        "source_point": record.general.binary(2 * BLOCK + 9, 2 * BLOCK + 11, True) * (record.revision < 3),
        "trace_type": _trace_type(trace, path),
        "is_seismic": channel_set.channel_type == SEISMIC,
        "start": channel_set.start,
        "interval": channel_set.interval,
        "gain": channel_set.gain,
        "samples": trace.samples,
        "position": trace.first_sample,
    }
    for kind, place in zip(("source", "receiver"), _places(trace), strict=True):
        for name, value in zip(("easting", "northing", "elevation"), place, strict=True):
            row[f"{kind}_{name}"] = value if abs(value) < FARTHEST else 0.0
    if record.is_continuous:
        row["recorded"] = np.datetime64(_time(trace), "ns")
    return row


def _trace_type(trace: SegdTrace, path: Path) -> int:
    if trace.channel_set.channel_type != SEISMIC:
        return BY_CHANNEL_TYPE.get(trace.channel_set.channel_type, DUMMY)
    if trace.header.binary(12, 12) in ZEROED:
        return DEAD
    sensor = trace.extension(1).binary(21, 21)
    # SmartSolo names the component only in the file's name.
    if not sensor and trace.record.is_continuous and (named := re.search(r"\.([ENXY])\.\w+$", path.name)):
        return BY_LETTER[named[1]]
    return BY_SENSOR.get(sensor, VERTICAL)


def _places(trace: SegdTrace) -> tuple[list[float], list[float]]:
    """The source's and the receiver's easting, northing and elevation. Only revision 3 has a standard."""
    record, nowhere = trace.record, [0.0, 0.0, 0.0]
    if record.revision >= 3:
        # Sercel gives each trace the source's planned and measured places too, behind the receiver's.
        receiver, *sources = _positions(trace.extensions) or [nowhere]
        sources = [*reversed(sources), *_positions(record.general.blocks()[3:])]
        return next((place for place in sources if abs(place[0]) < FARTHEST), nowhere), receiver
    if record.maker == SERCEL:
        of_source, of_receiver = HeaderBytes(record.extended[572:]), trace.extension(2)
        fields = (1, "d"), (9, "d"), (17, "f")
        return [of_source.real(*field) for field in fields], [of_receiver.real(*field) for field in fields]
    if record.is_continuous and record.maker == FAIRFIELD:
        decimetres = [trace.extension(5).binary(first, first + 3, signed=True) for first in (18, 22)]
        return nowhere, [decimetres[0] / 10, decimetres[1] / 10, 0.0]
    return nowhere, nowhere


def _positions(blocks: list[HeaderBytes]) -> list[list[float]]:
    positions = [block for block in blocks if block.binary(BLOCK, BLOCK) == POSITION_BLOCK]
    return [[block.real(first, "d") for first in (1, 9, 17)] for block in positions]


def _time(trace: SegdTrace) -> int:
    """Both makers count microseconds: Fairfield those of UTC, and SmartSolo those of GPS time."""
    if trace.record.maker == FAIRFIELD:
        return min(1000 * trace.extension(3).binary(1, 8), LATEST)
    return min(from_gps(GPS_EPOCH + 1000 * trace.extension(2).binary(1, 8)), LATEST)


def _segment(trace: SegdTrace, file: Bytes) -> Segment:
    record, first = trace.record, trace.extension(1)
    serial = record.extended.binary(5, 8) if record.maker == FAIRFIELD else trace.extension(6).binary(2, 5)
    is_extended = first.digits(4, 6) == "ffffff"
    return Segment(
        encoding=_encoding(file, record),
        node=str(serial),
        station=first.binary(16, 20, signed=True) / 2**16 if is_extended else first.binary(4, 6, signed=True),
        trace_type=_trace_type(trace, file.path),
        time=_time(trace),
        interval=trace.channel_set.interval,
        samples=trace.samples,
        position=trace.first_sample,
        size=trace.end - trace.first_sample,
        gain=trace.channel_set.gain,
    )
