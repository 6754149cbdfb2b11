"""The SEG-Y trace header, which SU shares, as a table in metres and seconds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from crs.config.input import InputConfig
from crs.core.messages import CrsError
from crs.geometry.nulls import FOOT
from crs.geometry.units import ANGULAR_UNITS, COORDINATE_UNITS
from crs.io.traces.layout import TRACE_HEADER, Bytes, Layout
from crs.io.traces.samples import decode, size_in_bytes

# The first byte, counted from 1, and the type.
FIELDS = {
    "shot": (9, "int32"),
    "channel": (13, "int32"),
    "source_point": (17, "int32"),
    "cdp": (21, "int32"),
    "trace_type": (29, "int16"),
    "offset": (37, "int32"),
    "receiver_elevation": (41, "int32"),
    "source_elevation": (45, "int32"),
    "source_depth": (49, "int32"),
    "receiver_datum": (53, "int32"),
    "source_datum": (57, "int32"),
    "elevation_scalar": (69, "int16"),
    "coordinate_scalar": (71, "int16"),
    "source_easting": (73, "int32"),
    "source_northing": (77, "int32"),
    "receiver_easting": (81, "int32"),
    "receiver_northing": (85, "int32"),
    "coordinate_units": (89, "int16"),
    "source_uphole": (95, "int16"),
    "receiver_uphole": (97, "int16"),
    "source_static": (99, "int16"),
    "receiver_static": (101, "int16"),
    "applied_static": (103, "int16"),
    "start": (109, "int16"),
    "samples": (115, "uint16"),
    "interval": (117, "uint16"),
    "sweep_start": (127, "int16"),
    "sweep_end": (129, "int16"),
    "sweep_length": (131, "int16"),
    "cdp_easting": (181, "int32"),
    "cdp_northing": (185, "int32"),
    "inline": (189, "int32"),
    "crossline": (193, "int32"),
    "time_scalar": (215, "int16"),
}
WEIGHTING = (169, "int16")  # N, where the last bit of a sample is worth 2 to the power of -N
LARGEST_WEIGHTING = 60  # beyond it, even the largest 32-bit integer would stand for less than a nanovolt
TIME_SCALARS = [0, 1, 10, 100, 1000, 10000]  # with either sign
# Rev 2, trace header extension 1: unscaled doubles that replace the standard fields unless they are zero.
EXTENSION = {
    "receiver_elevation": 33, "source_elevation": 49, "source_depth": 57, "receiver_datum": 65,
    "source_datum": 73, "source_easting": 97, "source_northing": 105, "receiver_easting": 113,
    "receiver_northing": 121, "offset": 129, "cdp_easting": 161, "cdp_northing": 169,
}  # fmt: skip
COORDINATES = [name for name in FIELDS if name.endswith(("easting", "northing"))]
HEIGHTS = [name for name in FIELDS if name.endswith(("elevation", "depth", "datum"))]
TIMES = [*(name for name in FIELDS if name.endswith(("uphole", "static"))), "start"]

Columns = dict[str, np.ndarray]


def factor(scalar: np.ndarray | float) -> np.ndarray:
    """A SEG-Y scalar multiplies if it is positive, divides if negative, and does nothing if zero."""
    size = np.where(scalar == 0, 1.0, np.abs(np.asarray(scalar, float)))
    return np.where(np.less(scalar, 0), 1 / size, size)


def read_fields(file: Bytes, layout: Layout, config: InputConfig, su: bool) -> Columns:
    """Read every trace's fields, unscaled. The names of those of extension 1 start with +."""
    fields = {name: field for name, field in FIELDS.items() if field[0] <= 180 or not su}
    fields["weighting"] = WEIGHTING
    for name, place in config.header_bytes.items():
        fields[name] = byte, kind = (place, FIELDS[name][1]) if isinstance(place, int) else place
        if byte - 1 + size_in_bytes(kind) > TRACE_HEADER:
            raise CrsError(
                f"`input.header_bytes.{name}`: {kind} at byte {byte} ends beyond the header's 240."
            )
    for scale in ("weighting", "time_scalar"):  # their bytes mean something else if the user says so
        if scale in fields and any(_overlap(fields[scale], fields[name]) for name in config.header_bytes):
            del fields[scale]
    width = TRACE_HEADER
    if layout.framing.header > width and _names_extension(file.read(layout.framing.first + 472, 8)):
        moved = config.header_bytes
        fields |= {f"+{name}": (width + at, "float64") for name, at in EXTENSION.items() if name not in moved}
        width *= 2
    blocks = np.array_split(layout.positions, 1 + layout.positions.size // 2048)
    parts = [_unpack(file.rows(block, width), fields, layout.framing.order) for block in blocks]
    found = {name: np.concatenate([part.pop(name) for part in parts]) for name in fields}
    return {name: np.zeros(layout.positions.size, np.int32) for name in (*FIELDS, "weighting")} | found


def _overlap(field: tuple[int, str], other: tuple[int, str]) -> bool:
    (first, first_type), (second, _) = sorted([field, other])
    return second < first + size_in_bytes(first_type)


def _names_extension(name: bytes) -> bool:
    return "SEG00001" in (name.decode("latin-1"), name.decode("cp037"))


def _unpack(raw: np.ndarray, fields: Mapping[str, tuple[int, str]], order: str) -> Columns:
    columns = {}
    for name, (byte, kind) in fields.items():
        cells = raw[:, byte - 1 : byte - 1 + size_in_bytes(kind)]
        values = decode(cells, kind, order) if kind == "ibm32" else cells.view(order + np.dtype(kind).str[1:])
        columns[name] = values[:, 0].astype(np.int32 if "int" in kind else float)
    return columns


def trace_gains(weighting: np.ndarray, sample_format: str, remarks: list[str]) -> np.ndarray:
    """Return the factors that undo each trace's weighting. Doubts are added to `remarks`."""
    if (absurd := weighting[np.abs(weighting) > LARGEST_WEIGHTING]).size:
        remarks.append(f"byte 169 holds {absurd[0]}, which is no trace weighting factor. None is applied.")
        return np.ones(weighting.size, np.float32)
    if np.ptp(weighting) and "int" not in sample_format:
        remarks.append(
            "the trace weighting factors (byte 169) vary, and are applied. Floats seldom need them: if they "
            "are left over from a conversion, set `input.trace_weighting: false`."
        )
    return np.ldexp(np.float32(1), -weighting)


def time_scalars(raw: Columns, revision: int, remarks: list[str]) -> np.ndarray:
    """Return the scalars of byte 215 that are in force. Others that could matter are added to `remarks`."""
    scalar = raw["time_scalar"]
    in_force = np.isin(np.abs(scalar), TIME_SCALARS)
    if revision == 0:
        doubtful = in_force & (np.abs(scalar) > 1)
        reason = "would scale the times, but the file is rev 0, where that byte is unassigned"
        in_force = np.zeros_like(in_force)
    else:
        doubtful = ~in_force
        reason = "is no time scalar"
    if doubtful.any() and any(raw[name][doubtful].any() for name in TIMES):
        remarks.append(
            f"the {scalar[doubtful][0]} in byte 215 {reason}. Delays and statics are taken as milliseconds; "
            "`input.start_time` overrides the delay."
        )
    return np.where(in_force, scalar, 1)


def in_si_units(raw: Columns, config: InputConfig, feet: bool) -> pd.DataFrame:
    """Apply each trace's scalars, and turn feet into metres. Angular coordinates keep their unit."""
    columns = dict(raw)
    for name, scaled in (("coordinate_scalar", COORDINATES), ("elevation_scalar", HEIGHTS)):
        if (given := getattr(config, name)) is not None:
            columns[name] = np.full(len(raw["shot"]), given)
        scale = factor(columns[name])
        columns |= {field: columns[field] * scale for field in scaled}
    for name in EXTENSION:
        if (precise := columns.pop(f"+{name}", None)) is not None:
            columns[name] = np.where(precise != 0, precise, columns[name])
    second = 1e-3 * factor(columns.pop("time_scalar"))
    columns |= {name: columns[name] * second for name in TIMES}
    unit = FOOT if feet else 1.0
    return in_metres(columns, config, unit)


def in_metres(columns: Columns, config: InputConfig, unit: float | np.ndarray) -> pd.DataFrame:
    """Apply the config's overrides, and convert from the file's `unit` of length, given in metres."""
    count = len(columns["shot"])
    if config.units:
        unit = FOOT if config.units == "feet" else 1.0
    if config.coordinate_units:
        columns["coordinate_units"] = np.full(count, COORDINATE_UNITS[config.coordinate_units])
    if config.start_time is not None:
        columns["start"] = np.full(count, config.start_time)
    on_map = np.where(np.isin(columns["coordinate_units"], list(ANGULAR_UNITS)), 1.0, unit)
    for name in (*COORDINATES, *HEIGHTS, "offset"):
        columns[name] = columns[name] * (on_map if name in COORDINATES else unit)
    return pd.DataFrame(columns, copy=False)
