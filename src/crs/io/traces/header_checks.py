"""How a SEG-Y or SU trace header is told from samples, and from a header that is read out of step."""

import struct

import numpy as np

from crs.io.traces.layout import COUNT, INTERVAL, MARK, TRACE_HEADER

# Neighbouring headers have a `likeness` of 0.5 to 0.9. Samples, or a header out of step, stay below 0.15.
ALIKE = 0.5
FAINTLY_ALIKE = 0.2
FEW_BYTES = 8  # headers with no more than this filled in may hold only counters, which all change
VALID_SCALARS = [sign * 10**power for sign in (1, -1) for power in range(5)]
# Words that have few valid values, by their first byte counted from 1: the trace's type, its use, the two
# scalars, and the unit of the coordinates.
CODES = {29: range(1, 42), 35: (1, 2), 69: VALID_SCALARS, 71: VALID_SCALARS, 89: range(1, 5)}


def likeness(header: bytes, other: bytes) -> float:
    """Return the share of equal bytes among those that either header fills in."""
    ours, theirs = (np.frombuffer(block.ljust(TRACE_HEADER, b"\0"), np.uint8) for block in (header, other))
    filled = (ours | theirs) != 0
    return float(np.mean(ours[filled] == theirs[filled])) if filled.any() else 1.0


def follows(header: bytes, previous: bytes) -> bool:
    """Tell whether these bytes are a trace header of the same file as `previous`."""
    if header[MARK] == previous[MARK] and any(header[MARK]):
        return True
    if not any(header):
        return not any(previous)
    if header[MARK] == previous[MARK] and TRACE_HEADER - min(header.count(0), previous.count(0)) <= FEW_BYTES:
        return True
    half_marked = header[COUNT] == previous[COUNT] or header[INTERVAL] == previous[INTERVAL]
    needed = FAINTLY_ALIKE if half_marked else ALIKE
    return likeness(header, previous) >= needed


def validity(header: bytes, order: str) -> int:
    """Count a header's valid coded words, less the invalid ones. Empty words do not count."""
    padded = header.ljust(TRACE_HEADER, b"\0")
    words = {byte: struct.unpack_from(f"{order}h", padded, byte - 1)[0] for byte in CODES}
    return sum(1 if word in CODES[byte] else -1 for byte, word in words.items() if word)
