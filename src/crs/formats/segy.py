"""SEG-Y rev 0, 1 and 2, and Seismic Unix, in either byte order."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.input import InputConfig
from crs.core.messages import CrsError, warn
from crs.formats.headers import Columns, in_si_units, read_fields
from crs.formats.layout import (
    FILE_HEADERS,
    TEXT,
    TRACE_HEADER,
    Bytes,
    Framing,
    Layout,
    find_layout,
    repeats,
    walk,
)
from crs.formats.samples import SEGY_FORMATS, decode, float_format

ORDERS = {"big": ">", "little": "<", None: "><"}
FLOAT_NAMES = {"ibm32": "IBM", "float32": "IEEE"}


class Encoding(NamedTuple):
    """How one file stores its samples."""

    path: str
    kind: str  # such as SEG-Y rev 1
    sample_format: str
    order: str  # < or >


def is_text(block: bytes) -> bool:
    """Whether a block is mostly ASCII or EBCDIC words and spaces."""
    texts = (block.decode(code) for code in ("latin-1", "cp037"))
    return any(
        sum(" " <= letter <= "~" or letter in "\t\r\n" for letter in text) > 0.9 * len(block)
        for text in texts
    )


def segy_order(file: Bytes, config: InputConfig) -> str | None:
    """The byte order in which the binary header names a sample format; None if this is no SEG-Y file."""
    orders = ORDERS[config.byte_order]
    named = [order for order in orders if file.number(3224, f"{order}h") in SEGY_FORMATS]
    if not named and config.sample_format and file.size >= FILE_HEADERS:
        return min(orders, key=lambda order: file.number(3220, f"{order}H"))
    return named[0] if named else None


def scan_segy(file: Bytes, order: str, config: InputConfig) -> tuple[Encoding, pd.DataFrame]:
    label = config.sample_format or SEGY_FORMATS[file.number(3224, f"{order}h")]
    revision = max(file.read(3500, 2)) if file.read(3500, 1) == b"\0" else file.number(3500, "B")
    if file.read(3500, 2) == b"\1\2" and order == "<":  # rev 2.1, swapped as if it were one number
        revision = 2
    revision = revision if revision <= 2 else 0
    stated = file.number(3220, f"{order}H")
    counts = [file.number(3268, f"{order}i"), stated] if revision == 2 else [stated]
    framings = _framings(file, order, label, revision)
    if framings[-1].first >= file.size or (
        framings[0].first == file.size and is_text(file.read(FILE_HEADERS, TEXT))
    ):
        raise CrsError(f"{file.path} has SEG-Y file headers only, and no traces. Export or copy it again.")
    layout, raw = _read(file, find_layout(file, framings, counts, config.accept_truncated), config, su=False)
    _compare_counts(file, layout, stated, raw["samples"])
    if label in FLOAT_NAMES and not config.sample_format:
        found = float_format(_probe(file, layout).view(f"{order}u4").astype(np.uint32), label)
        if found != label:
            warn(
                f"{file.path} labels its samples {FLOAT_NAMES[label]} floats, but their bits are those of "
                f"{FLOAT_NAMES[found]} floats, and are read so. `input.sample_format: {label}` overrides "
                "this."
            )
            label = found
    precise = file.number(3272, f"{order}d") if revision == 2 else 0
    interval = _interval(file, file.number(3216, f"{order}H"), precise, raw["interval"], config)
    headers = _table(raw, layout, interval, config, feet=file.number(3254, f"{order}h") == 2)
    return Encoding(str(file.path), f"SEG-Y rev {revision}", label, order), headers


def _framings(file: Bytes, order: str, sample_format: str, revision: int) -> list[Framing]:
    """What the binary header says of the structure, then the same without each optional part."""
    blocks = file.number(3504, f"{order}h")
    firsts = [_end_of_text(file) if blocks == -1 else FILE_HEADERS + TEXT * max(blocks, 0), FILE_HEADERS]
    extras, trailers = [0], [0]
    if revision == 2:
        firsts.insert(0, file.number(3520, f"{order}Q"))
        extras = [file.number(3506, f"{order}H"), file.number(3506, f"{order}I"), 0]
        trailers = [file.number(3528, f"{order}i"), 0]
    framings = [
        Framing(first, file.size - TEXT * trailer, TRACE_HEADER * (1 + extra), sample_format, order)
        for first in firsts
        for extra in extras
        for trailer in trailers
        if trailer >= 0 and extra < 256 and FILE_HEADERS <= first <= file.size - TEXT * trailer
        if first == FILE_HEADERS
        or revision == 2
        or is_text(file.read(FILE_HEADERS, 40).rstrip(b"\0") or b" ")
    ]
    return list(dict.fromkeys(framings))


def _end_of_text(file: Bytes) -> int:
    """Extended text headers of unstated number end with the stanza EndText."""
    for position in range(FILE_HEADERS, min(file.size, 1000 * TEXT), TEXT):
        block = file.read(position, TEXT)
        if any("endtext" in block.decode(code).lower() for code in ("latin-1", "cp037")):
            return position + TEXT
    return FILE_HEADERS


def _read(file: Bytes, layout: Layout, config: InputConfig, su: bool) -> tuple[Layout, Columns]:
    raw = read_fields(file, layout, config, su)
    if np.ptp(raw["samples"]) and not np.ptp(layout.samples):  # lengths may vary, yet add up as if fixed
        varying, stop = walk(file, layout.framing)
        if stop == layout.framing.end:
            return varying, read_fields(file, varying, config, su)
    return layout, raw


def _probe(file: Bytes, layout: Layout) -> np.ndarray:
    """The bytes of some traces from all over a file of 32-bit samples."""
    rows = np.unique(np.linspace(0, layout.positions.size - 1, 24).astype(int))
    return file.rows(layout.positions[rows] + layout.framing.header, 4 * min(int(layout.samples.min()), 4096))


def _compare_counts(file: Bytes, layout: Layout, binary: int, by_trace: np.ndarray) -> None:
    used = int(layout.samples[0])
    if not np.ptp(layout.samples) and used < 2**16 and {binary, int(by_trace[0])} - {0, used}:
        warn(
            f"{file.path}: the sample count is {binary} in the binary header and {by_trace[0]} in the trace "
            f"headers. {used} fits the file's size, and is used."
        )


def _interval(
    file: Bytes, binary: int | None, precise: float, by_trace: np.ndarray, config: InputConfig
) -> float:
    """In seconds, from the microseconds of the binary header, its rev 2 double, and the trace headers.

    SU has no binary header: `binary` is None.
    """
    if config.sample_interval:
        return config.sample_interval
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
        warn(
            f"{file.path}: the sample interval is missing from the {empty}. {stated[0]} microseconds is used."
        )
    return stated[0] / 1e6


def _table(raw: Columns, layout: Layout, interval: float, config: InputConfig, feet: bool) -> pd.DataFrame:
    raw |= {"samples": layout.samples.astype(np.int32), "position": layout.positions + layout.framing.header}
    return in_si_units(raw, config, feet).assign(interval=interval, gain=np.float32(1))


def su_orders(file: Bytes, config: InputConfig, whole: bool) -> list[str]:
    """The byte orders in which the file is a run of SU traces: to its last byte, or at least at its start."""
    orders = []
    for order in ORDERS[config.byte_order]:
        framing = Framing(0, file.size, TRACE_HEADER, "float32", order)
        if (samples := file.number(114, f"{order}H")) == 0:
            continue
        if whole:
            fixed = file.size % framing.stride(samples) == 0 and repeats(file, framing, samples)
            fits = fixed or walk(file, framing)[1] == file.size
        else:
            shared = (116, 2) if file.number(116, "H") else (114, 4)  # the interval, or else the count too
            fits = file.read(framing.stride(samples) + shared[0], shared[1]) == file.read(*shared)
        if fits:
            orders.append(order)
    return orders


def scan_su(file: Bytes, orders: list[str], config: InputConfig) -> tuple[Encoding, pd.DataFrame]:
    framings = [Framing(0, file.size, TRACE_HEADER, "float32", order) for order in orders]
    layouts = [find_layout(file, [framing], [], config.accept_truncated) for framing in framings]
    layout, raw = _read(file, layouts[0] if len(layouts) == 1 else _likelier(file, layouts), config, su=True)
    interval = _interval(file, None, 0, raw["interval"], config)
    headers = _table(raw, layout, interval, config, feet=False)
    return Encoding(str(file.path), "SU", "float32", layout.framing.order), headers


def _likelier(file: Bytes, layouts: list[Layout]) -> Layout:
    """Where the sample count fits in both byte orders: swapped floats have exponents all over the range."""
    spreads = []
    for layout in layouts:
        values = decode(_probe(file, layout), "float32", layout.framing.order)
        exponents = (values[values != 0].view(np.uint32) >> 23 & 0xFF).astype(float)
        spreads.append(np.mean(np.abs(exponents - 127) > 60) if exponents.size else 0.0)
    if abs(spreads[0] - spreads[1]) < 0.1:
        raise CrsError(
            f"{file.path} is an SU file whose byte order is ambiguous: its sample count and its samples make "
            "sense both ways. Set `input.byte_order` to big or little."
        )
    best = layouts[int(np.argmin(spreads))]
    name = "big" if best.framing.order == ">" else "little"
    warn(f"{file.path}: the sample count fits both byte orders. The samples show it to be {name}-endian.")
    return best
