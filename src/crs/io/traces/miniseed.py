"""miniSEED 2 and 3, through libmseed, one record at a time."""

import re
from collections.abc import Iterator

import numpy as np

from crs.config.input import InputConfig
from crs.core.messages import CrsError
from crs.io.traces.layout import Bytes, Fault
from crs.io.traces.salvage import usable_traces
from crs.io.traces.segments import BY_LETTER, PACKED, VERTICAL, Segment
from crs.io.traces.segy import Encoding

# Version 2 has a sequence number, a quality code, the channel's name, and the year in either byte order.
START = re.compile(rb"[ \d\0]{6}[DRQM][ \0][ -~]{12}([\x07\x08].|.[\x07\x08])|MS\x03", re.DOTALL)
SEISMOMETERS = "HLNP"  # the middle letters of their channels. Others log a battery, a clock or the like


def is_miniseed(file: Bytes) -> bool:
    return bool(START.match(file.read(0, 32)))


def miniseed_segments(file: Bytes, config: InputConfig) -> Iterator[Segment]:
    """Each record of a seismometer is a segment."""
    from pymseed import MiniSEEDError, MS3Record

    position = count = 0
    try:
        with MS3Record.from_file(file.path) as records:
            for record in records:
                codes = record.sourceid.removeprefix("FDSN:").split("_")
                _, station, _, _, instrument, orientation = (codes + [""] * 6)[:6]
                if record.samprate > 0 and record.samplecnt > 0 and instrument in SEISMOMETERS:
                    yield Segment(
                        encoding=Encoding(str(file.path), f"miniSEED {record.formatversion}", PACKED, ""),
                        node=station,
                        station=float(station) if station.isdecimal() else np.nan,
                        trace_type=BY_LETTER.get(orientation, VERTICAL),
                        time=record.starttime,
                        interval=1 / record.samprate,
                        samples=record.samplecnt,
                        position=position,
                        size=record.reclen,
                    )
                position += record.reclen
                count += 1
    except (MiniSEEDError, UnicodeError):
        pass  # the bytes that are left tell of it
    if position < file.size and not (count and file.is_filler(position, file.size)):
        cause = f"is miniSEED that is cut short or damaged in record {count + 1:,}, at byte {position:,}"
        usable_traces(file.path, [Fault(count, cause)], count, config)


def unpacked(record: bytes, path: str) -> np.ndarray:
    from pymseed import MiniSEEDError, MS3Record

    try:
        return np.array(MS3Record.parse(record, unpack_data=True).np_datasamples, np.float32)
    except (MiniSEEDError, ValueError):
        raise CrsError(f"{path} has a miniSEED record whose samples are damaged. Copy it again.") from None
