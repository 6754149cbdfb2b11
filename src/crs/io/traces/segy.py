"""SEG-Y rev 0, 1 and 2, in either byte order: what its file headers declare, and its traces."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.input import InputConfig
from crs.core.messages import CrsError
from crs.geometry.units import COORDINATE_UNITS
from crs.io.traces.header_checks import validity
from crs.io.traces.headers import Columns, in_si_units, read_fields, time_scalars, trace_gains
from crs.io.traces.layout import (
    BINARY,
    FILE_HEADERS,
    MARK,
    TEXT,
    TRACE_HEADER,
    Bytes,
    Framing,
    Layout,
    is_text,
)
from crs.io.traces.salvage import usable_traces
from crs.io.traces.samples import SEGY_FORMATS, size_in_bytes, stored_as
from crs.io.traces.trace_length import WRAP, find_layout, search_layout

ORDERS = {"big": ">", "little": "<", None: "><"}
ORDER_NAMES = {">": "big-endian", "<": "little-endian"}
FORMAT_NAMES = {"ibm32": "IBM floats", "float32": "IEEE floats", "int32": "32-bit integers"}
TAPE_LABEL = 128  # bytes, which rev 1 and 2 allow before the text header
MOST_TEXT_BLOCKS = 1000  # that are looked through for the end of the extended text headers
FEET = 2  # as the binary header's measurement system; 1 is metres


class Encoding(NamedTuple):
    """How one file stores its samples."""

    path: str
    kind: str  # such as SEG-Y rev 1
    sample_format: str
    order: str  # < or >


class ScannedFile(NamedTuple):
    """All of a file but its samples."""

    encoding: Encoding
    headers: pd.DataFrame
    remarks: list[str]  # warnings without the file's name, so that many files can share one


class FileHeader(NamedTuple):
    """What the binary header declares. The defaults stand for SU, which has none."""

    kind: str = "SU"
    revision: int = 0
    samples: int = 0
    long_samples: int = 0  # rev 2's count, in 32 bits
    interval: int | None = None  # microseconds
    precise_interval: float = 0.0  # rev 2's, as a double
    measurement_system: int = 0
    sweep: tuple[int, ...] = (0, 0, 0)  # its first and last frequency in Hz, and its length in ms


class BinaryHeader(NamedTuple):
    file: Bytes
    position: int
    order: str

    def field(self, byte: int, code: str) -> int:
        """Read the value at a byte as the standard numbers them, from 3201. `code` is that of `struct`."""
        return self.file.number(self.position + byte - TEXT - 1, self.order + code)

    def sample_format(self) -> str | None:
        return SEGY_FORMATS.get(self.field(3225, "h"))

    def fits_size(self) -> bool:
        """Whether traces of the stated length and format fill the rest of the file."""
        stride = TRACE_HEADER + size_in_bytes(SEGY_FORMATS[self.field(3225, "h")], self.field(3221, "H"))
        return (self.file.size - self.position - BINARY) % stride == 0

    def revision(self) -> int:
        """The major revision. Writers disagree on the order of its two bytes, and rev 0 may hold anything."""
        major, minor = self.field(3501, "B"), self.field(3502, "B")
        swapped = major == 0 or (major, minor, self.order) == (1, 2, "<")
        revision = minor if swapped else major
        return revision if revision <= 2 else 0

    def declared(self) -> FileHeader:
        revision = self.revision()
        return FileHeader(
            kind=f"SEG-Y rev {revision}",
            revision=revision,
            samples=self.field(3221, "H"),
            long_samples=self.field(3269, "i") if revision == 2 else 0,
            interval=self.field(3217, "H"),
            precise_interval=self.field(3273, "d") if revision == 2 else 0.0,
            measurement_system=self.field(3255, "h"),
            sweep=tuple(self.field(byte, "h") for byte in (3233, 3235, 3237)),
        )


def find_binary_header(file: Bytes, config: InputConfig) -> BinaryHeader | None:
    """Find the binary header. Return None if none names a sample format."""

    def headers_at(positions: Iterable[int]) -> list[BinaryHeader]:
        whole = [position for position in positions if position + BINARY <= file.size]
        headers = [BinaryHeader(file, at, order) for at in whole for order in ORDERS[config.byte_order]]
        return [binary for binary in headers if binary.sample_format()]

    labelled = is_text(file.read(0, TAPE_LABEL)) and file.read(4, 2).upper() in (b"SY", "SY".encode("cp037"))
    positions = [TEXT + TAPE_LABEL, TEXT] if labelled else [TEXT]
    standard = headers_at(positions)
    # Line ends, an editor or a failed copy may have changed the length of the text header.
    confirmed = headers_at(_places_of_binary_header(file))

    def merit(binary: BinaryHeader) -> tuple[int, bool, bool]:
        """Small numbers that are shifted by a byte read the same in the other order, so several may fit."""
        first_trace = file.read(binary.position + BINARY, TRACE_HEADER)
        return validity(first_trace, binary.order), binary in standard, binary.fits_size()

    fitting = [binary for binary in standard if binary.fits_size()]
    return max(confirmed + fitting or standard[:1], key=merit, default=None)


def _places_of_binary_header(file: Bytes) -> Iterator[int]:
    """Yield positions after text that hold a count and an interval which the next trace header repeats."""
    start = file.read(0, 2 * FILE_HEADERS + TRACE_HEADER)
    # A format code is a small number in either byte order, which rules out nearly every position.
    for code in re.finditer(rb"(?=\0[\x01-\x10]|[\x01-\x10]\0)", start[24 : 24 + 2 * TEXT]):
        position = code.start()
        count = start[position + 20 : position + 22]
        interval = start[position + 16 : position + 18]
        repeated = start.startswith(count + interval, position + BINARY + MARK.start)
        if repeated and any(count) and any(interval) and is_text(start[:position]):
            yield position


def assume_binary_header(file: Bytes, config: InputConfig) -> BinaryHeader:
    """Assume a header without a valid format code, in the byte order that gives the smaller sample count."""
    candidates = [BinaryHeader(file, TEXT, order) for order in ORDERS[config.byte_order]]
    return min(candidates, key=lambda binary: binary.field(3221, "H"))


def scan_segy(binary: BinaryHeader, config: InputConfig) -> ScannedFile:
    file = binary.file
    framings = _framings(binary, config.sample_format or SEGY_FORMATS[binary.field(3225, "h")])
    if not framings:
        raise CrsError(f"{file.path} has SEG-Y file headers only, and no traces. Export or copy it again.")
    scanned = scan_traces(file, framings, binary.declared(), config)
    if binary.position not in (TEXT, TEXT + TAPE_LABEL):
        scanned.remarks.append(
            f"its text header has {binary.position:,} bytes instead of 3,200. The rest is read from there."
        )
    return scanned


def _framings(binary: BinaryHeader, sample_format: str) -> list[Framing]:
    """List the structure that the binary header states, and then the same without each optional part."""
    file = binary.file
    after_binary = binary.position + BINARY
    blocks = binary.field(3505, "h")
    after_text = _end_of_text(file, after_binary, until_stanza=blocks == -1)
    if after_text == file.size:
        return []
    firsts = [after_text]
    # Extended headers that are declared may also be empty, or hold other things than text further on.
    if blocks > 0 and (binary.revision() == 2 or is_text(file.read(after_binary, 40).rstrip(b"\0") or b" ")):
        firsts.insert(0, after_binary + TEXT * blocks)
    extras, trailers = [0], [0]
    if binary.revision() == 2:
        firsts.insert(0, binary.position - TEXT + binary.field(3521, "Q"))
        extras = [binary.field(3507, "H"), binary.field(3507, "I"), 0]
        trailers = [binary.field(3529, "i"), 0]
    framings = [
        Framing(
            first=first,
            end=file.size - TEXT * trailer,
            header=TRACE_HEADER * (1 + extra),
            sample_format=sample_format,
            order=binary.order,
            binary=binary.position,
        )
        for first in firsts
        for extra in extras
        for trailer in trailers
        if trailer >= 0 and extra < 256 and after_binary <= first < file.size - TEXT * trailer
    ]
    return list(dict.fromkeys(framings))


def _end_of_text(file: Bytes, start: int, until_stanza: bool) -> int:
    """Where the extended text headers end: with the stanza EndText, or else with the last block of text."""
    end = start
    for position in range(start, min(start + MOST_TEXT_BLOCKS * TEXT, file.size - TEXT + 1), TEXT):
        block = file.read(position, TEXT)
        if any("endtext" in block.decode(code).lower() for code in ("latin-1", "cp037")):
            return position + TEXT
        opening = block[:TRACE_HEADER].rstrip(b"\0")
        if position == end and len(opening) > 4 and is_text(opening):  # four bytes could be a trace's number
            end += TEXT
        elif not until_stanza:
            break
    return end


def scan_traces(file: Bytes, framings: list[Framing], header: FileHeader, config: InputConfig) -> ScannedFile:
    """Find the traces of a SEG-Y or SU file, and read their headers."""
    layout, raw = _read_headers(file, framings, header, config)
    remarks = list(layout.remarks)
    _compare_counts(layout, header.samples, raw["samples"], remarks)
    sample_format, order = _encoding(file, layout, header, config, remarks)
    interval = _interval(file, header, raw["interval"], config, remarks)
    _check_units(header, raw["coordinate_units"], config, remarks)
    weighting = raw.pop("weighting") * config.trace_weighting
    raw["gain"] = trace_gains(weighting, sample_format, remarks)
    raw["time_scalar"] = time_scalars(raw, header.revision, remarks)
    if not raw["sweep_length"].any():
        for name, declared in zip(("sweep_start", "sweep_end", "sweep_length"), header.sweep, strict=True):
            raw[name] = np.full_like(raw[name], declared)
    raw["samples"] = layout.samples.astype(np.int32)
    raw["position"] = layout.positions + layout.framing.header
    table = in_si_units(raw, config, feet=header.measurement_system == FEET).assign(interval=interval)
    return ScannedFile(Encoding(str(file.path), header.kind, sample_format, order), table, remarks)


def _read_headers(
    file: Bytes, framings: list[Framing], header: FileHeader, config: InputConfig
) -> tuple[Layout, Columns]:
    counts = [header.long_samples, header.samples]
    su = header.kind == "SU"
    layout = find_layout(file, framings, counts, config)
    if not layout.faults:
        raw = read_fields(file, layout, config, su)
        if not (np.ptp(raw["samples"]) or np.ptp(raw["interval"])) or np.ptp(layout.samples):
            return layout, raw
        # Varying lengths, joined files and damage can all add up to the size of a sound file.
        layout = search_layout(file, framings, counts, config)
    if not layout.positions.size:
        raise CrsError(
            f"{file.path} {layout.faults[0].cause}. Copy it again. If its headers give the wrong sample "
            "count or format, set `input.samples_per_trace` or `input.sample_format`."
        )
    used = usable_traces(file.path, layout.faults, layout.positions.size, config)
    layout = layout._replace(positions=layout.positions[:used], samples=layout.samples[:used])
    return layout, read_fields(file, layout, config, su)


def probe(file: Bytes, layout: Layout) -> np.ndarray:
    """Read the bytes of two dozen traces from all over a file, up to 4,096 samples of each."""
    rows = np.unique(np.linspace(0, layout.positions.size - 1, 24).astype(int))
    width = size_in_bytes(layout.framing.sample_format, min(int(layout.samples.min()), 4096))
    return file.rows(layout.positions[rows] + layout.framing.header, width)


def _encoding(
    file: Bytes, layout: Layout, header: FileHeader, config: InputConfig, remarks: list[str]
) -> tuple[str, str]:
    """The format and byte order of the samples: as labelled, unless their bits show otherwise."""
    label, order = labelled = layout.framing.sample_format, layout.framing.order
    if config.sample_format or label not in ("ibm32", "float32"):
        return labelled
    claim = f"its samples should be {FORMAT_NAMES[label]}"
    found = stored_as(probe(file, layout), label, order)
    if found is None:
        remarks.append(f"{claim}, but many are absurd as such. Check them, or set `input.sample_format`.")
    elif found != labelled:
        truth = FORMAT_NAMES[found[0]]
        if found[1] != order:
            truth += f" in the other byte order than its headers, {ORDER_NAMES[found[1]]}"
        elif (found[0], header.kind) == ("int32", "SU"):
            truth += ", as in PASSCAL SEG-Y"
        remarks.append(
            f"{claim}, but their bits are those of {truth}, and are read so. "
            f"`input.sample_format: {label}` overrides this."
        )
    return found or labelled


def _compare_counts(layout: Layout, binary: int, by_trace: np.ndarray, remarks: list[str]) -> None:
    """Remark on a count that one kind of header has right, and the other wrong."""
    used = int(layout.samples[0])
    stated = {binary, int(by_trace[0])} - {0}
    if not np.ptp(layout.samples) and used < WRAP and used in stated and len(stated) > 1:
        remarks.append(
            f"the sample count is {binary} in the binary header and {by_trace[0]} in the trace headers. "
            f"{used} fits the file's size, and is used."
        )


def _check_units(header: FileHeader, by_trace: np.ndarray, config: InputConfig, remarks: list[str]) -> None:
    if header.measurement_system not in (0, 1, FEET) and not config.units:
        remarks.append(
            f"the unit of length (byte 3255) has the unknown code {header.measurement_system}. Metres are "
            "assumed; set `input.units`."
        )
    unknown = by_trace[(by_trace < 0) | (by_trace > max(COORDINATE_UNITS.values()))]
    if unknown.size and not config.coordinate_units:
        remarks.append(
            f"the unit of the coordinates (byte 89) has the unknown code {unknown[0]}. Lengths are assumed; "
            "set `input.coordinate_units`."
        )


def _interval(
    file: Bytes, header: FileHeader, by_trace: np.ndarray, config: InputConfig, remarks: list[str]
) -> float:
    """The sample interval in seconds, on which the binary header and the trace headers must agree."""
    if config.sample_interval:
        return config.sample_interval
    binary, precise = header.interval, header.precise_interval
    in_traces = np.unique(by_trace[by_trace > 0]).tolist()
    stated = sorted({binary or 0, *in_traces} - {0})
    if 0.1 <= precise <= 1e6 and all(abs(precise % 2**16 - value) < 1 for value in stated):
        return precise / 1e6
    remedy = "Give the right one in seconds as `input.sample_interval`."
    if not stated:
        raise CrsError(f"{file.path}: the sample interval is missing (zero) in all its headers. {remedy}")
    if len(stated) > 1:
        places = [f"{binary} in the binary header"] if binary else []
        places.append(f"{' or '.join(map(str, in_traces[:4]))} in the trace headers")
        raise CrsError(
            f"{file.path}: the sample interval is ambiguous: in microseconds, {' and '.join(places)}. "
            f"{remedy}"
        )
    if binary == 0 or not in_traces:
        empty = "trace headers" if binary else "binary header"
        remarks.append(f"the sample interval is missing from the {empty}. {stated[0]} microseconds is used.")
    return stated[0] / 1e6
