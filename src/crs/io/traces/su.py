"""Seismic Unix: SEG-Y's traces without its file headers, so the byte order has to be found."""

import numpy as np

from crs.config.input import InputConfig
from crs.core.limits import MAX_SAMPLES
from crs.core.messages import CrsError
from crs.io.traces.header_checks import FAINTLY_ALIKE, likeness
from crs.io.traces.layout import INTERVAL, MARK, TRACE_HEADER, Bytes, Framing
from crs.io.traces.samples import decode
from crs.io.traces.segy import ORDER_NAMES, ORDERS, FileHeader, ScannedFile, probe, scan_traces
from crs.io.traces.trace_length import Guess, find_layout, header_spacing, repeats
from crs.io.traces.walk import SEARCH_BYTES


def whole_su(file: Bytes, config: InputConfig) -> list[Framing]:
    """Return the framings, one for each byte order, in which SU traces fill the file to its last byte."""
    return [
        guess.framing
        for guess in _guesses(file, config)
        if (guess.fills_file() and repeats(file, guess)) or _counts_add_up(file, guess.framing)
    ]


def faulty_su(file: Bytes, config: InputConfig) -> list[Framing]:
    """Return the framings in which the file is SU that is cut, damaged, or has a wrong sample count."""
    guesses = _guesses(file, config)
    if counted := [guess.framing for guess in guesses if _has_neighbours(file, guess)]:
        return counted
    framings = [guess.framing for guess in guesses]
    return [framing for framing in framings if header_spacing(file, framing, framing.stride(MAX_SAMPLES))]


def _has_neighbours(file: Bytes, guess: Guess) -> bool:
    """Whether the first header, or the next one like it, is followed by another after a trace's length."""
    header = file.read(0, TRACE_HEADER)
    shared = INTERVAL if any(header[INTERVAL]) else MARK
    if file.read(guess.stride, TRACE_HEADER)[shared] == header[shared]:
        return True
    second = next(file.find(header[MARK], TRACE_HEADER, SEARCH_BYTES), None)
    if second is None:
        return False
    third = file.read(second - MARK.start + guess.stride, TRACE_HEADER)
    return third[MARK] == header[MARK] and likeness(third, header) >= FAINTLY_ALIKE


def scan_su(file: Bytes, framings: list[Framing], config: InputConfig) -> ScannedFile:
    """Scan an SU file in the likelier of `framings`."""
    if len(framings) == 1:
        return scan_traces(file, framings, FileHeader(), config)
    framing = _likelier(file, framings, config)
    scanned = scan_traces(file, [framing], FileHeader(), config)
    scanned.remarks.append(
        f"the headers fit both byte orders. The samples show it to be {ORDER_NAMES[framing.order]}."
    )
    return scanned


def _guesses(file: Bytes, config: InputConfig) -> list[Guess]:
    header = file.read(0, TRACE_HEADER)
    sample_format = config.sample_format or "float32"
    framings = [
        Framing(0, file.size, TRACE_HEADER, sample_format, order) for order in ORDERS[config.byte_order]
    ]
    guesses = [Guess(framing, config.samples_per_trace or framing.count_in(header)) for framing in framings]
    return [guess for guess in guesses if guess.samples]


def _counts_add_up(file: Bytes, framing: Framing) -> bool:
    """Whether each header's own sample count leads to the next, and the last one's to the end."""
    position = 0
    while samples := framing.count_in(file.read(position, MARK.stop)):
        position += framing.stride(samples)
    return position == file.size


def _likelier(file: Bytes, framings: list[Framing], config: InputConfig) -> Framing:
    """Choose the byte order by the samples: swapped floats have exponents all over the range."""
    extreme_shares = []
    for framing in framings:
        layout = find_layout(file, [framing], [], config)
        if not layout.positions.size:
            extreme_shares.append(1.0)
            continue
        values = decode(probe(file, layout), framing.sample_format, framing.order)
        _, exponents = np.frexp(np.nan_to_num(values[values != 0], nan=1e38))
        extreme_shares.append(float(np.mean(np.abs(exponents) > 60)) if exponents.size else 0.0)
    # Half of all random exponents are that extreme, so a smaller difference is no evidence.
    if abs(extreme_shares[0] - extreme_shares[1]) < 0.1:
        raise CrsError(
            f"{file.path} is an SU file whose byte order is ambiguous: neither its sample count nor its "
            "samples decide it. Set `input.byte_order` to big or little."
        )
    return framings[int(np.argmin(extreme_shares))]
