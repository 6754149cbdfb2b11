"""Write SEG-Y: big-endian IEEE floats, rev 1, or rev 2 where the sampling needs it."""

import struct
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from crs.core.messages import CrsError, warn
from crs.formats.headers import COORDINATES, FIELDS, HEIGHTS, TIMES, factor
from crs.formats.store import FORMAT_VERSION, PathLike, atomic

WRITTEN = FIELDS | {"line_sequence": (1, "int32"), "file_sequence": (5, "int32"), "cdp_trace": (25, "int32")}
BLOCK = 2**20  # samples


def write_segy(
    path: PathLike,
    data: np.ndarray | Iterable[np.ndarray],
    start: float,
    interval: float,
    headers: Mapping[str, Any] | Any,
    description: Sequence[str] = (),
    depth: bool = False,
) -> None:
    """Write traces (trace, sample), given as one array or as blocks of rows that are made one by one.

    `headers` is a table or a mapping with a column or a constant for any field of `headers.FIELDS`, in metres
    and seconds; the scalars are chosen here. `description` opens the text header. With `depth`,
    `start` and `interval` are metres, and are stored as milliseconds would be.
    """
    columns = {name: np.asarray(values) for name, values in headers.items() if name in WRITTEN}
    count = len(data) if isinstance(data, np.ndarray) else max(map(np.size, columns.values()))
    unit = 1e-3 if depth else 1.0
    step = interval * unit * 1e6
    fields = _integers({**columns, "start": np.asarray(start * unit)}, count)
    if abs(round(step) - step) > 1e-3 * step or step > 65535:
        warn(
            f"{path}: the sample interval {interval:g} is exact only in the rev 2 field, which many "
            "programs ignore."
        )
    with atomic(path) as scratch, scratch.open("wb") as file:
        done = 0
        for block in _blocks(data):
            if done == 0:
                binary = _binary(block.shape[1], step)
                file.write(_text([*description, *_axis_text(start, interval, depth)], binary[300]) + binary)
            file.write(_traces(block, fields, done, step).data)
            done += len(block)
        if done != count or count == 0:
            raise CrsError(f"{path} cannot be written: there are {done} traces and {count} headers.")


def _blocks(data: np.ndarray | Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    for part in [data] if isinstance(data, np.ndarray) else data:
        rows = max(1, BLOCK // part.shape[1])
        yield from (part[first : first + rows] for first in range(0, len(part), rows))


def _integers(columns: dict[str, np.ndarray], count: int) -> dict[str, np.ndarray]:
    """The fields as they are stored, with the scalars that go with them."""
    sequence = np.arange(1, count + 1)
    fields: dict[str, Any] = {
        "line_sequence": sequence,
        "file_sequence": sequence,
        "trace_type": 1,
        "coordinate_units": 1,
    }
    fields |= {name: values * 1e3 if name in TIMES else values for name, values in columns.items()}
    for scalar_name, names, scalars, largest in (
        ("coordinate_scalar", COORDINATES, (-100, -1000, -10000, -10, 1), 2**31),
        ("elevation_scalar", HEIGHTS, (-100, -1000, -10000, -10, 1), 2**31),
        ("time_scalar", TIMES, (1, -10, -100, -1000, 10, 100), 2**15),
    ):
        present = [name for name in names if name in fields]
        scalar = _best_scalar([np.asarray(fields[name], float) for name in present], scalars, largest)
        fields |= {name: fields[name] / factor(scalar) for name in present} | {scalar_name: scalar}
    stored = {}
    for name, values in fields.items():
        rounded, limits = np.rint(values), np.iinfo(WRITTEN[name][1])
        if not (np.all(rounded >= limits.min) and np.all(rounded <= limits.max)):
            raise CrsError(f"The values of `{name}` do not fit its SEG-Y header field.")
        stored[name] = np.broadcast_to(rounded.astype(np.int32), count)
    return stored


def _best_scalar(columns: list[np.ndarray], scalars: Sequence[int], largest: int) -> int:
    """The first scalar that keeps the values exact, or else the finest that can hold them."""
    peak = max((np.abs(values).max() for values in columns), default=0)
    fitting = [scalar for scalar in scalars if peak / factor(scalar) < largest - 1] or [scalars[-1]]
    for scalar in fitting:
        scaled = (values / factor(scalar) for values in columns)
        if all(np.abs(values - np.rint(values)).max() < 1e-3 for values in scaled):
            return scalar
    return min(fitting, key=lambda scalar: float(factor(scalar)))


def _traces(block: np.ndarray, fields: dict[str, np.ndarray], first: int, step: float) -> np.ndarray:
    raw = np.zeros((len(block), 240 + 4 * block.shape[1]), np.uint8)
    raw[:, 240:].view(">f4")[:] = block
    values: dict[str, Any] = {name: column[first : first + len(block)] for name, column in fields.items()}
    for name, value in (values | {"samples": _short(block.shape[1]), "interval": _short(step)}).items():
        byte, kind = WRITTEN[name]
        stored = np.dtype(kind).newbyteorder(">")
        raw[:, byte - 1 : byte - 1 + stored.itemsize].view(stored)[:, 0] = value
    return raw


def _short(value: float) -> int:
    """For a 16-bit field, which is left empty if only rev 2 can hold the value."""
    return round(value) if round(value) < 2**16 else 0


def _binary(samples: int, step: float) -> bytes:
    header = bytearray(400)
    struct.pack_into(">hhHHHHh", header, 12, 1, 0, *[_short(step)] * 2, *[_short(samples)] * 2, 5)
    struct.pack_into(">h", header, 54, 1)  # metres
    extended = abs(_short(step) - step) > 1e-6 or _short(samples) != samples
    struct.pack_into(">BBh", header, 300, 2 if extended else 1, 0, 1)
    if extended:
        struct.pack_into(">id", header, 68, samples, step)
        struct.pack_into(">i", header, 96, 0x01020304)
    return bytes(header)


def _axis_text(start: float, interval: float, depth: bool) -> list[str]:
    axis = f"Time in s: first sample {start:.9g}, interval {interval:.9g}"
    if depth:
        axis = f"Depth in m below elevation zero (stored as ms): first {start:.7g}, step {interval:.7g}"
    return [
        axis,
        "First sample: bytes 109-110, scalar 215-216. Lengths are metres.",
        "Coordinates: source 73, 77; receiver 81, 85; CDP 181, 185; scalar 71",
        "Elevations: receiver 41, source 45, datum 53 and 57; scalar 69",
        "Numbers: shot 9, channel 13, CDP 21, offset 37, inline 189, crossline 193",
        f"Written by crs-imaging, format version {FORMAT_VERSION}",
    ]


def _text(lines: Sequence[str], revision: int) -> bytes:
    """Forty EBCDIC cards. Accents are dropped, and other characters beyond ASCII become ?."""
    cards = [
        *lines[:38],
        *[""] * (38 - len(lines)),
        "SEG-Y_REV2.0" if revision == 2 else "SEG Y REV1",
        "END TEXTUAL HEADER",
    ]
    text = ""
    for number, card in enumerate(cards, 1):
        letters = (
            letter for letter in unicodedata.normalize("NFKD", card) if not unicodedata.combining(letter)
        )
        plain = "".join(letter if " " <= letter <= "~" else "?" for letter in letters)
        text += f"C{number:2d} {plain[:76]:76}"
    return text.encode("cp037")
