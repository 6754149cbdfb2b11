"""Continuous recordings come in segments, and a trace is put together from pieces of them."""

from typing import NamedTuple

from crs.io.traces.segy import Encoding

VERTICAL, CROSSLINE, INLINE = 1, 13, 14  # as SEG-Y's trace identification codes
COMPONENTS = {"vertical": VERTICAL, "inline": INLINE, "crossline": CROSSLINE}
BY_LETTER = dict.fromkeys("Z3", VERTICAL) | dict.fromkeys("NX1R", INLINE) | dict.fromkeys("EY2T", CROSSLINE)
PACKED = "packed"  # the sample format of a miniSEED record, which says itself how it is to be unpacked


class Segment(NamedTuple):
    """Samples of one component of one node, without a gap."""

    encoding: Encoding
    node: str  # its serial number, or miniSEED's station code
    station: float  # as its headers say, or NaN
    trace_type: int
    time: int  # of the first sample, as in `crs.core.clocks`
    interval: float
    samples: int
    position: int  # of the bytes that hold the samples
    size: int
    gain: float = 1.0


class Piece(NamedTuple):
    """Bytes of a file whose samples go into one trace."""

    row: int  # of the trace
    file: int
    position: int
    size: int
    samples: int
    at: int  # the trace's sample at which they begin, which may be before its first
    gain: float
