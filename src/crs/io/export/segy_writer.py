"""Write SEG-Y with segyio: big-endian IEEE floats, rev 1, or rev 2 where the sampling needs it."""

import errno
import shutil
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import segyio
from segyio import BinField, TraceField

from crs.core.messages import CrsError, warn
from crs.geometry.units import COORDINATE_UNITS
from crs.io.export.text_header import CARD, DESCRIPTION_CARDS, cards
from crs.io.store.files import FORMAT_VERSION, PathLike, atomic
from crs.io.traces.headers import COORDINATES, FIELDS, HEIGHTS, TIMES, factor
from crs.io.traces.layout import FILE_HEADERS, TRACE_HEADER

WRITTEN = FIELDS | {
    "line_sequence": (1, "int32"),
    "file_sequence": (5, "int32"),
    "cdp_trace": (25, "int32"),
    "fold": (33, "int16"),
    "replacement_velocity": (93, "int16"),
    "lag_a": (105, "int16"),
    "shotpoint": (197, "int32"),
    "shotpoint_scalar": (201, "int16"),
}
BLOCK_SAMPLES = 2**20
# Codes of the binary header.
IEEE_FLOAT = 5
IN_METRES = 1
AS_RECORDED, BY_CDP, STACKED = 1, 2, 4
# Rev 2 fields that segyio cannot write, by their first byte.
EXACT_INTERVAL, BYTE_ORDER = 3273, 3297


class TraceSampling(NamedTuple):
    """A trace's length, and its step in microseconds."""

    samples: int
    step: float

    @property
    def revision(self) -> int:
        """Rev 1 holds both as whole numbers of 16 bits."""
        fits = abs(_short(self.step) - self.step) < 1e-6 and _short(self.samples) == self.samples
        return 1 if fits else 2


def write_segy(
    path: PathLike,
    data: np.ndarray | Iterable[np.ndarray],
    start: float,
    interval: float,
    headers: Mapping[str, Any] | pd.DataFrame,
    description: Sequence[str] = (),
    depth: bool = False,
) -> None:
    """Write traces (trace, sample), given as one array or as blocks of rows that are made one by one.

    `headers` is a table or a mapping with a column or a constant for any field of `WRITTEN`, in metres
    and seconds; the scalars are chosen here. With `cdp_trace` the traces are CDP gathers, with `cdp` but no
    `shot` a stack, and otherwise field records. `description` opens the text header. With `depth`, `start`
    and `interval` are metres, and are stored as milliseconds would be.

    The samples are stored as they are given. For other programs to read, put them on a `sample_axis` first.
    """
    columns = {name: np.asarray(values) for name, values in headers.items() if name in WRITTEN}
    count = len(data) if isinstance(data, np.ndarray) else max(map(np.size, columns.values()))
    unit = 1e-3 if depth else 1.0
    step = interval * unit * 1e6
    blocks = in_blocks(data)
    first_block = next(blocks, None)
    if first_block is None or count == 0:
        raise CrsError(f"{path} cannot be written: there are no traces.")
    sampling = TraceSampling(first_block.shape[1], step)
    fields = _integers({**columns, "start": np.asarray(start * unit)}, count)
    if abs(round(step) - step) > 1e-3 * step or step > 65535:
        warn(
            f"{path}: the sample interval {interval:g} is exact only in the rev 2 field, which many "
            "programs ignore."
        )
    with atomic(path) as scratch, _created(scratch, count, sampling) as file:
        file.text[0] = cards(description, _axis_text(start, interval, depth, fields), sampling.revision)
        file.bin.update(_binary(sampling, fields))
        done = 0
        for block in chain([first_block], blocks):
            if done + len(block) <= count:
                _write_traces(file, block, fields, done, sampling)
            done += len(block)
        if done != count:
            raise CrsError(f"{path} cannot be written: there are {done} traces and {count} headers.")


def write_like(
    path: PathLike, other: PathLike, data: Iterable[np.ndarray], description: Sequence[str]
) -> None:
    """Copy a file that `write_segy` wrote, with other samples and another description."""
    with atomic(path) as scratch:
        shutil.copyfile(other, scratch)
        with segyio.open(str(scratch), "r+", ignore_geometry=True) as file:
            ours = CARD * DESCRIPTION_CARDS
            file.text[0] = cards(description, [], 1)[:ours] + bytes(file.text[0])[ours:]
            for number, trace in enumerate(chain.from_iterable(data)):
                file.trace[number] = np.array(trace, np.float32)


@contextmanager
def _created(path: Path, count: int, sampling: TraceSampling) -> Iterator[segyio.SegyFile]:
    """Yield a new file, which is complete when the block ends. A failed write raises its true cause."""
    spec = segyio.spec()
    spec.format = IEEE_FLOAT
    spec.tracecount = count
    spec.samples = np.arange(sampling.samples)
    try:
        with segyio.create(str(path), spec) as file:
            yield file
        if path.stat().st_size != FILE_HEADERS + count * (TRACE_HEADER + 4 * sampling.samples):
            raise OSError(errno.EIO, "it was not written to its end", str(path))
    except (OSError, RuntimeError):
        # segyio may lose the system's error number. If the disk is full, one more write says so.
        with path.open("ab") as plain:
            plain.write(bytes(BLOCK_SAMPLES))
        raise
    if sampling.revision == 2:
        with path.open("r+b") as patched:
            patched.seek(EXACT_INTERVAL - 1)
            patched.write(struct.pack(">d", sampling.step))
            patched.seek(BYTE_ORDER - 1)
            patched.write(struct.pack(">i", 0x01020304))


def in_blocks(data: np.ndarray | Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Split an array, or longer runs of traces, into runs that are small enough to copy."""
    for part in [data] if isinstance(data, np.ndarray) else data:
        rows = max(1, BLOCK_SAMPLES // part.shape[1])
        yield from (part[first : first + rows] for first in range(0, len(part), rows))


def _integers(columns: dict[str, np.ndarray], count: int) -> dict[str, np.ndarray]:
    """Return the fields as they are stored, with their scalars."""
    sequence = np.arange(1, count + 1)
    fields: dict[str, Any] = {"line_sequence": sequence, "file_sequence": sequence}
    fields |= {"trace_type": 1, "coordinate_units": COORDINATE_UNITS["length"]}
    fields |= {name: values * 1e3 if name in TIMES else values for name, values in columns.items()}
    for scalar_name, names, scalars, largest in (
        ("coordinate_scalar", COORDINATES, (-100, -1000, -10000, -10, 1), 2**31),
        ("elevation_scalar", HEIGHTS, (-100, -1000, -10000, -10, 1), 2**31),
        ("time_scalar", TIMES, (1, -10, -100, -1000, 10, 100), 2**15),
    ):
        present = [name for name in names if name in fields]
        scalar = _best_scalar([np.asarray(fields[name], float) for name in present], scalars, largest)
        fields |= {name: fields[name] / factor(scalar) for name in present} | {scalar_name: scalar}
    # Some programs take the first sample's time from lag A, which runs from that sample to the shot.
    fields["lag_a"] = -fields["start"]
    stored = {}
    for name, values in fields.items():
        rounded, limits = np.rint(values), np.iinfo(WRITTEN[name][1])
        if not (np.all(rounded >= limits.min) and np.all(rounded <= limits.max)):
            raise CrsError(f"The values of `{name}` do not fit its SEG-Y header field.")
        stored[name] = np.broadcast_to(rounded.astype(np.int32), count)
    return stored


def _best_scalar(columns: list[np.ndarray], scalars: Sequence[int], largest: int) -> int:
    """Return the first scalar that keeps the values exact, or else the finest that can hold them."""
    peak = max((np.abs(values).max() for values in columns), default=0)
    fitting = [scalar for scalar in scalars if peak / factor(scalar) < largest - 0.5] or [scalars[-1]]
    for scalar in fitting:
        scaled = (values / factor(scalar) for values in columns)
        if all(np.abs(values - np.rint(values)).max() < 1e-3 for values in scaled):
            return scalar
    return min(fitting, key=lambda scalar: float(factor(scalar)))


def _write_traces(
    file: segyio.SegyFile,
    block: np.ndarray,
    fields: dict[str, np.ndarray],
    first: int,
    sampling: TraceSampling,
) -> None:
    rows = slice(first, first + len(block))
    # segyio takes its time over each field, and those left out are zero.
    filled = {WRITTEN[name][0]: values[rows] for name, values in fields.items() if values[rows].any()}
    filled[TraceField.TRACE_SAMPLE_COUNT] = np.full(len(block), _short(sampling.samples))
    filled[TraceField.TRACE_SAMPLE_INTERVAL] = np.full(len(block), _short(sampling.step))
    headers = np.column_stack(list(filled.values())).tolist()
    traces = np.array(block, np.float32, order="C")  # a copy, because segyio swaps its bytes in place
    for number, (header, trace) in enumerate(zip(headers, traces, strict=True), first):
        file.header[number] = dict(zip(filled, header, strict=True))
        file.trace[number] = trace


def _short(value: float) -> int:
    """Round a value for a 16-bit field, which is left empty if only rev 2 can hold it."""
    return round(value) if round(value) < 2**16 else 0


def _binary(sampling: TraceSampling, fields: dict[str, np.ndarray]) -> dict[int, int]:
    sorting, ensemble = _ensembles(fields)
    return {
        BinField.Traces: ensemble,
        BinField.AuxTraces: 0,
        BinField.Interval: _short(sampling.step),
        BinField.IntervalOriginal: _short(sampling.step),
        BinField.Samples: _short(sampling.samples),
        BinField.SamplesOriginal: _short(sampling.samples),
        BinField.EnsembleFold: ensemble,
        BinField.SortingCode: sorting,
        BinField.MeasurementSystem: IN_METRES,
        BinField.ExtSamples: sampling.samples if sampling.revision == 2 else 0,
        BinField.SEGYRevision: sampling.revision,
        BinField.TraceFlag: 1,  # all traces have one length
    }


def _ensembles(fields: dict[str, np.ndarray]) -> tuple[int, int]:
    """Return the sort code, and the number of traces in the largest ensemble."""
    if "cdp_trace" in fields:
        sorting, largest = BY_CDP, fields["cdp_trace"].max()
    elif "shot" in fields:
        sorting, largest = AS_RECORDED, np.unique(fields["shot"], return_counts=True)[1].max()
    else:
        sorting, largest = STACKED if "cdp" in fields else AS_RECORDED, 1
    return sorting, int(min(largest, np.iinfo(np.int16).max))


def _axis_text(start: float, interval: float, depth: bool, fields: dict[str, np.ndarray]) -> list[str]:
    axis = f"Time in s: first sample {start:.9g}, interval {interval:.9g}"
    if depth:
        top = "the datum" if "source_datum" in fields else "elevation zero"
        axis = f"Depth in m below {top} (stored as ms): first {start:.7g}, step {interval:.7g}"
    scalar = "no scalar" if fields["time_scalar"][0] == 1 else "scalar 215-216"
    return [
        axis,
        f"First sample: bytes 109-110, {scalar}. Lengths are metres.",
        "Coordinates: source 73, 77; receiver 81, 85; CDP 181, 185; scalar 71",
        "Elevations: receiver 41, source 45, datum 53 and 57; scalar 69",
        "Numbers: shot 9, channel 13, CDP 21, offset 37, inline 189, crossline 193",
        "Shotpoint 197, fold 33, total static applied 103, replacement velocity 93",
        f"Written by crs-imaging, format version {FORMAT_VERSION}",
    ]
