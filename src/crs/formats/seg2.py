"""SEG-2, the format of engineering seismographs (Pullan, 1990)."""

import re
import struct

import numpy as np
import pandas as pd

from crs.config.input import InputConfig
from crs.core.limits import MAX_SAMPLES
from crs.core.messages import CrsError, warn
from crs.formats.headers import COORDINATES, FIELDS, FOOT, HEIGHTS, factor, in_metres
from crs.formats.layout import Bytes
from crs.formats.samples import size_in_bytes
from crs.formats.segy import Encoding

FORMATS = {1: "int16", 2: "int32", 3: "packed20", 4: "float32", 5: "float64"}
UNITS = {"FEET": FOOT, "INCHES": FOOT / 12, "CENTIMETERS": 0.01}
# As SEG-Y trace identification codes.
TRACE_TYPES = {"DEAD": 2, "TEST_DATA": 3, "UPHOLE": 5, "RADAR_DATA": 1, "SEISMIC_DATA": 1}
TRACE_BLOCK = 0x4422

Strings = dict[str, str]


class _Truncated(Exception):
    pass


def is_seg2(file: Bytes) -> bool:
    return file.read(0, 4) in (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01", b"\x55\x3a\0\0", b"\x3a\x55\0\0")


def scan_seg2(file: Bytes, config: InputConfig) -> tuple[Encoding, pd.DataFrame]:
    order = "<" if file.read(0, 1) == b"\x55" else ">"
    pointer_bytes, count = file.number(4, f"{order}H"), file.number(6, f"{order}H")
    if count == 0 or file.size < 32 + 4 * count:
        raise CrsError(
            f"{file.path} is SEG-2 with no traces, or truncated at byte {file.size:,}. Copy it again."
        )
    pointers = struct.unpack(f"{order}{count}I", file.read(32, 4 * count))
    shared = _strings(file, 32 + pointer_bytes, pointers[0], order)
    rows: list[dict] = []
    try:
        for pointer in pointers:
            rows.append(_trace(file, pointer, order, shared, len(rows) + 1))
    except _Truncated:
        message = (
            f"{file.path} is truncated: it ends at byte {file.size:,}, in trace {len(rows) + 1} of {count}."
        )
        if not (rows and config.accept_truncated):
            raise CrsError(f"{message} Copy it again, or set `input.accept_truncated: true`.") from None
        warn(f"{message} The whole traces are used.")
    formats = {row.pop("format") for row in rows}
    if len(formats) > 1:
        raise CrsError(f"{file.path} mixes the sample formats {sorted(formats)}. Export it again with one.")
    return Encoding(str(file.path), "SEG-2", formats.pop(), order), _table(file, rows, shared, config)


def _strings(file: Bytes, start: int, end: int, order: str) -> Strings:
    """Each string is its length, a keyword, and a value."""
    block, found, at = file.read(start, min(max(end - start, 0), 2**16)), {}, 0
    while at + 2 <= len(block) and (length := struct.unpack_from(f"{order}H", block, at)[0]) >= 2:
        words = block[at + 2 : at + length].partition(b"\0")[0].decode("latin-1").split(maxsplit=1)
        if len(words) == 2:
            found[words[0].upper()] = words[1].strip()
        at += length
    return found


def _numbers(text: str) -> list[float]:
    """Some recorders write a decimal comma."""
    if "." not in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    values = map(float, re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", text))
    return [value for value in values if abs(value) < 2**31]


def _trace(file: Bytes, pointer: int, order: str, shared: Strings, number: int) -> dict:
    if pointer + 32 > file.size:
        raise _Truncated
    mark, length, _, samples, code = struct.unpack(f"{order}HHIIB", file.read(pointer, 13))
    if mark != TRACE_BLOCK or code not in FORMATS:
        raise CrsError(f"{file.path} is damaged: trace {number} has no valid SEG-2 header. Copy it again.")
    if not 0 < samples <= MAX_SAMPLES or (code == 3 and samples % 4):
        raise CrsError(
            f"{file.path} is damaged: trace {number} claims {samples:,} {FORMATS[code]} samples "
            f"(the limit is {MAX_SAMPLES:,}). Copy it again."
        )
    if pointer + length + size_in_bytes(FORMATS[code], samples) > file.size:
        raise _Truncated
    strings = shared | _strings(file, pointer + 32, pointer + length, order)

    def value(key: str, default: float = 0.0) -> float:
        return (_numbers(strings.get(key, "")) or [default])[0]

    named = (re.findall(r"\d{1,9}", file.path.stem) or ["0"])[-1]
    row = {
        "shot": int(value("SHOT_SEQUENCE_NUMBER", int(named))),
        "channel": int(value("CHANNEL_NUMBER", number)),
        "source_point": int(value("SOURCE_STATION_NUMBER")),
        "cdp": int(value("CDP_NUMBER")),
        "trace_type": TRACE_TYPES.get(strings.get("TRACE_TYPE", "").upper(), 1),
        "start": value("DELAY"),
        "interval": value("SAMPLE_INTERVAL"),
        "gain": value("DESCALING_FACTOR") or 1.0,
        "samples": samples,
        "position": pointer + length,
        "format": FORMATS[code],
    }
    for kind in ("source", "receiver"):
        place = [*_numbers(strings.get(f"{kind.upper()}_LOCATION", "")), 0.0, 0.0, 0.0]
        row |= {f"{kind}_easting": place[0], f"{kind}_northing": place[1], f"{kind}_elevation": place[2]}
    return row


def _table(file: Bytes, rows: list[dict], shared: Strings, config: InputConfig) -> pd.DataFrame:
    columns = {name: np.zeros(len(rows), np.int32) for name in FIELDS if name != "time_scalar"}
    columns |= {name: np.array([row[name] for row in rows]) for name in rows[0]}
    if config.sample_interval:
        columns["interval"] = np.full(len(rows), config.sample_interval)
    if not (columns["interval"] > 0).all():
        raise CrsError(f"{file.path}: the sample interval is missing. Give it as `input.sample_interval`.")
    for scalar, names in ((config.coordinate_scalar, COORDINATES), (config.elevation_scalar, HEIGHTS)):
        columns |= {name: columns[name] * factor(scalar or 1) for name in names}
    return in_metres(columns, config, UNITS.get(shared.get("UNITS", "").upper(), 1.0))
