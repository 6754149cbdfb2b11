"""SEG-2, the format of engineering seismographs (Pullan, 1990): its blocks, and a table of its traces."""

import re
import struct
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.input import InputConfig
from crs.core.limits import MAX_SAMPLES
from crs.core.messages import CrsError
from crs.geometry.binning import KINDS
from crs.io.traces.headers import COORDINATES, FIELDS, HEIGHTS, factor, in_metres
from crs.io.traces.layout import Bytes, Fault
from crs.io.traces.salvage import usable_traces
from crs.io.traces.samples import size_in_bytes
from crs.io.traces.seg2_keywords import Keywords, Strings
from crs.io.traces.segy import Encoding, ScannedFile

SEG2_FORMATS = {1: "int16", 2: "int32", 3: "packed20", 4: "float32", 5: "float64"}
ORDER_BY_MAGIC = {b"\x55\x3a": "<", b"\x3a\x55": ">"}  # by the first two bytes
TRACE_BLOCK = 0x4422  # opens the descriptor of each trace
FIXED_PART = 32  # bytes at the start of the file's descriptor and of each trace's
LONGEST_BLOCK = 2**16  # bytes: the sizes of descriptors have 16 bits
ALIGNMENT = 4  # blocks are padded to a multiple of this many bytes
SHORTEST_INTERVAL = 1e-13  # s: far below that of radar, for which the format is used too


class TraceBlock(NamedTuple):
    """One trace in the file: its descriptor, then its samples."""

    start: int
    first_sample: int
    samples: int
    sample_format: str

    @property
    def end(self) -> int:
        return self.first_sample + size_in_bytes(self.sample_format, self.samples)


def is_seg2(file: Bytes) -> bool:
    """Whether the file opens as SEG-2, and then has the one known revision or points to a trace."""
    if not (order := ORDER_BY_MAGIC.get(file.read(0, 2))):
        return False
    first_trace = file.number(FIXED_PART, f"{order}I")
    return file.number(2, f"{order}H") == 1 or file.number(first_trace, f"{order}H") == TRACE_BLOCK


def scan_seg2(file: Bytes, config: InputConfig) -> ScannedFile:
    order = ORDER_BY_MAGIC[file.read(0, 2)]
    revision, pointer_bytes, count = (file.number(position, f"{order}H") for position in (2, 4, 6))
    if count == 0 or file.size < FIXED_PART + 4 * count:
        raise CrsError(
            f"{file.path} is SEG-2 with no traces, or truncated at byte {file.size:,}. Copy it again."
        )
    remarks = []
    if revision > 1:
        remarks.append(f"it is SEG-2 of the unknown revision {revision}, and is read as revision 1.")
    pointers = struct.unpack(f"{order}{count}I", file.read(FIXED_PART, 4 * count))
    blocks, faults = _whole_blocks(file, pointers, order, remarks)
    blocks = dict(list(blocks.items())[: usable_traces(file.path, faults, len(blocks), config)])
    formats = {block.sample_format for block in blocks.values()}
    if len(formats) > 1:
        raise CrsError(f"{file.path} mixes the sample formats {sorted(formats)}. Export it again with one.")
    shared = _strings(file, FIXED_PART + pointer_bytes, min(pointers), order, remarks)
    rows = []
    for number, block in blocks.items():
        own = _strings(file, block.start + FIXED_PART, block.first_sample, order, remarks)
        rows.append(_row(file, number, block, Keywords(shared | own, remarks), config))
    encoding = Encoding(str(file.path), "SEG-2", formats.pop(), order)
    return ScannedFile(encoding, _table(file, rows, config), remarks)


def remark_on_missing_locations(files: list[ScannedFile]) -> None:
    """Remark on traces that lack a location which others have, since 0 is then no harmless default.

    This takes the columns `source_located` and `receiver_located` out of the SEG-2 files' headers.
    """
    seg2_files = [file for file in files if file.encoding.kind == "SEG-2"]
    for kind in KINDS:
        places = [f"{kind}_easting", f"{kind}_northing"]
        located = [file.headers.pop(f"{kind}_located") for file in seg2_files]
        if not any(file.headers[places].any(axis=None) for file in files):
            continue
        for file, has in zip(seg2_files, located, strict=True):
            if not (count := (~has).sum()):
                continue
            file.remarks.append(
                f"{count:,} traces have no {kind.upper()}_LOCATION, though others do, and are put at 0. "
                "Unless the `geometry` section gives their positions, add it there or leave the file out."
            )


def _whole_blocks(
    file: Bytes, pointers: tuple[int, ...], order: str, remarks: list[str]
) -> tuple[dict[int, TraceBlock], list[Fault]]:
    """Return the intact traces, by their number from 1, and the faults of the others."""
    found = {number: _block(file, pointer, order) for number, pointer in enumerate(pointers, 1)}
    causes = {number: cause for number, cause in found.items() if isinstance(cause, str)}
    blocks = {number: block for number, block in found.items() if isinstance(block, TraceBlock)}
    in_file_order = sorted(found, key=lambda number: pointers[number - 1])
    following = dict(zip(in_file_order, in_file_order[1:], strict=False))
    gaps = {
        number: pointers[following[number] - 1] - block.end
        for number, block in blocks.items()
        if number in following
    }
    closely_packed = sum(0 <= gap < ALIGNMENT for gap in gaps.values()) > len(gaps) / 2
    for number, gap in gaps.items():
        if gap < 0 or (gap >= ALIGNMENT and closely_packed):
            causes[number] = "its length does not lead to the next trace"
        elif following[number] not in blocks and pointers[following[number] - 1] + FIXED_PART <= file.size:
            causes[number] = f"the header after it is damaged: {found[following[number]]}"
    last = blocks.get(in_file_order[-1])
    if last and file.size - last.end >= ALIGNMENT and not file.is_filler(last.end, file.size):
        remarks.append(
            f"{file.size - last.end:,} spare bytes after the last trace are ignored. If that trace looks "
            "wrong, or there should be more, copy the file again."
        )
    whole: dict[int, TraceBlock] = {}
    faults = []
    for number, pointer in enumerate(pointers, 1):
        place = f"trace {number:,} of {len(pointers):,}"
        if number in causes and pointer + FIXED_PART <= file.size:
            faults.append(Fault(len(whole), f"is damaged at {place}: {causes[number]}"))
        elif number in causes or blocks[number].end > file.size:
            faults.append(Fault(len(whole), f"is truncated: it ends at byte {file.size:,}, in {place}"))
            break
        else:
            whole[number] = blocks[number]
    return whole, faults


def _block(file: Bytes, pointer: int, order: str) -> TraceBlock | str:
    """Return the trace at `pointer`, or the reason why there is none."""
    descriptor = file.read(pointer, FIXED_PART).ljust(FIXED_PART, b"\0")
    mark, length, _, samples, code = struct.unpack_from(f"{order}HHIIB", descriptor)
    if mark != TRACE_BLOCK or length < FIXED_PART:
        return f"no SEG-2 trace header is at byte {pointer:,}"
    if code not in SEG2_FORMATS:
        return f"it has the unknown sample format {code}"
    if not 0 < samples <= MAX_SAMPLES or (SEG2_FORMATS[code] == "packed20" and samples % 4):
        return f"it claims {samples:,} {SEG2_FORMATS[code]} samples (the limit is {MAX_SAMPLES:,})"
    return TraceBlock(pointer, pointer + length, samples, SEG2_FORMATS[code])


def _strings(file: Bytes, start: int, end: int, order: str, remarks: list[str]) -> Strings:
    """Each string is its length, a keyword, a value, and the terminator that the file declares."""
    terminator = file.read(9, min(file.number(8, "B"), 2)).strip(b"\0").strip()
    block = file.read(start, min(max(end - start, 0), LONGEST_BLOCK))
    found = {}
    at = 0
    while at + 2 <= len(block) and (length := struct.unpack_from(f"{order}H", block, at)[0]) >= 2:
        text = block[at + 2 : at + length].partition(b"\0")[0]
        if terminator and terminator in text:
            text = text.rpartition(terminator)[0]
        words = text.decode("latin-1").split(maxsplit=1)
        if len(words) == 2:
            found[words[0].upper()] = words[1].strip()
            if at + length > len(block) + ALIGNMENT:
                remarks.append("a header string runs beyond its block, so keywords may be lost.")
        at += length
    return found


def _row(file: Bytes, number: int, block: TraceBlock, keywords: Keywords, config: InputConfig) -> dict:
    """Return one trace's headers, in seconds and in the file's unit of length. A missing elevation is NaN."""
    number_in_name = (re.findall(r"\d{1,9}", file.path.stem) or ["0"])[-1]
    interval = config.sample_interval or keywords.number("SAMPLE_INTERVAL")
    row = {
        "shot": int(keywords.number("SHOT_SEQUENCE_NUMBER", int(number_in_name))),
        "channel": int(keywords.number("CHANNEL_NUMBER", number)),
        "source_point": int(keywords.number("SOURCE_STATION_NUMBER")),
        "cdp": int(keywords.number("CDP_NUMBER")),
        "trace_type": keywords.trace_type(),
        "start": keywords.start(block.samples * interval, config),
        "interval": interval,
        "gain": keywords.gain(),
        "samples": block.samples,
        "position": block.first_sample,
        "unit": keywords.unit(config),
        **keywords.statics(),
    }
    for kind in KINDS:
        location = keywords.numbers(f"{kind.upper()}_LOCATION")
        row[f"{kind}_located"] = bool(location)
        row[f"{kind}_easting"] = location[0] if location else 0.0
        row[f"{kind}_northing"] = location[1] if len(location) > 1 else 0.0
        row[f"{kind}_elevation"] = location[2] if len(location) > 2 else np.nan
        row[f"{kind}_datum"] = keywords.number("DATUM")
    return row


def _table(file: Bytes, rows: list[dict], config: InputConfig) -> pd.DataFrame:
    columns = {name: np.zeros(len(rows), np.int32) for name in FIELDS if name != "time_scalar"}
    columns |= {name: np.array([row[name] for row in rows]) for name in rows[0]}
    if not (columns["interval"] >= SHORTEST_INTERVAL).all():
        raise CrsError(f"{file.path}: the sample interval is missing. Give it as `input.sample_interval`.")
    # Heights count from the datum. Where only some are given, the others are zero, which marks them missing.
    level = all(np.isnan(columns[f"{kind}_elevation"]).all() for kind in KINDS)
    for kind in KINDS:
        height = np.zeros(len(rows)) if level else columns[f"{kind}_elevation"]
        columns[f"{kind}_elevation"] = np.nan_to_num(columns[f"{kind}_datum"] + height)
    for scalar, names in ((config.coordinate_scalar, COORDINATES), (config.elevation_scalar, HEIGHTS)):
        columns |= {name: columns[name] * factor(scalar or 1) for name in names}
    unit = columns.pop("unit")
    return in_metres(columns, config, unit)
