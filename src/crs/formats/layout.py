"""Where the traces of a SEG-Y or SU file lie. Headers are believed only where the file's size agrees."""

import itertools
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from crs.core.limits import MAX_SAMPLES
from crs.core.messages import CrsError, warn
from crs.formats.samples import size_in_bytes

TEXT, FILE_HEADERS, TRACE_HEADER = 3200, 3600, 240


class Bytes:
    """An open file, read at given places. Unlike a memory map, it leaves nothing resident."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self._file, self.size = path, file, path.stat().st_size

    def read(self, position: int, count: int) -> bytes:
        self._file.seek(position)
        return self._file.read(count)

    def number(self, position: int, code: str) -> int:
        """One value in `struct` notation; 0 beyond the end of the file."""
        size = struct.calcsize(code)
        return struct.unpack(code, self.read(position, size))[0] if 0 <= position <= self.size - size else 0

    def rows(self, positions: np.ndarray, width: int) -> np.ndarray:
        """`width` bytes from each position. Evenly spaced neighbours are fetched in one read."""
        steps = np.diff(positions)
        if steps.size and 0 < steps[0] <= width + 4096 and (steps == steps[0]).all():
            span = self._exactly(int(positions[0]), int(positions[-1] - positions[0]) + width)
            return np.ndarray((len(positions), width), np.uint8, span, strides=(int(steps[0]), 1))
        pieces = b"".join([self._exactly(position, width) for position in positions.tolist()])
        return np.frombuffer(pieces, np.uint8).reshape(len(positions), width)

    def _exactly(self, position: int, count: int) -> bytes:
        if len(found := self.read(position, count)) < count:
            raise CrsError(
                f"{self.path} is truncated: it ends before byte {position + count:,}. Copy it again."
            )
        return found


class Framing(NamedTuple):
    """A guess at a file's structure, in bytes."""

    first: int  # where the first trace header starts
    end: int  # where the last trace ends
    header: int  # of each trace
    sample_format: str
    order: str

    def stride(self, samples: int) -> int:
        return self.header + size_in_bytes(self.sample_format, samples)


class Layout(NamedTuple):
    framing: Framing
    positions: np.ndarray  # of each trace's header
    samples: np.ndarray  # in each trace


def find_layout(file: Bytes, framings: list[Framing], counts: list[int], accept_truncated: bool) -> Layout:
    """The first of `framings` that explains the whole file.

    `counts` are the file header's sample counts; that of the first trace header is tried after them.
    """
    guesses = list(_guesses(file, framings, counts))
    whole = [guess for guess in guesses if (guess[0].end - guess[0].first) % guess[0].stride(guess[1]) == 0]
    if fitting := [guess for guess in whole if repeats(file, *guess)]:
        # A count that spans exactly two traces fits as well as the true one, which the trace headers confirm.
        framing = fitting[0][0]
        confirmed = (framing, file.number(framing.first + 114, f"{framing.order}H"))
        return _fixed(*(min(fitting[0], confirmed) if confirmed in fitting else fitting[0]))
    walks = [walk(file, framing) for framing in framings]
    for layout, stop in walks:
        if layout.positions.size and stop == layout.framing.end:
            return layout
    cut = [_fixed(*guess) for guess in guesses if repeats(file, *guess)]
    if whole and not any(layout.positions.size > 1 for layout in cut):
        return _fixed(*whole[0])
    cut += [layout for layout, stop in walks if stop > layout.framing.end]
    if not cut:
        raise CrsError(_no_fit(file, framings[0], counts))
    return _truncated(file, max(cut, key=lambda layout: layout.positions.size), accept_truncated)


def _guesses(file: Bytes, framings: list[Framing], counts: list[int]) -> Iterator[tuple[Framing, int]]:
    for framing in framings:
        for samples in dict.fromkeys([*counts, file.number(framing.first + 114, f"{framing.order}H")]):
            if 0 < samples <= MAX_SAMPLES and framing.first < framing.end:
                yield framing, samples


def _fixed(framing: Framing, samples: int) -> Layout:
    stride = framing.stride(samples)
    positions = np.arange(framing.first, framing.end - stride + 1, stride)
    return Layout(framing, positions, np.full(positions.size, samples))


def repeats(file: Bytes, framing: Framing, samples: int) -> bool:
    """Whether traces of this length put the same sample count in headers all along the file."""
    stride = framing.stride(samples)
    count = (framing.end - framing.first - 116) // stride + 1
    probes = {*range(min(count, 8)), *np.linspace(0, count - 1, 24).astype(int).tolist()}
    return count > 0 and len({file.read(framing.first + n * stride + 114, 2) for n in probes}) == 1


def walk(file: Bytes, framing: Framing) -> tuple[Layout, int]:
    """The whole traces met in following each header's own sample count, and the byte where that stops."""
    positions, counts, position = [], [], framing.first
    while position < framing.end:
        if position + framing.header > framing.end:
            position += framing.header
            break
        if (samples := file.number(position + 114, f"{framing.order}H")) == 0:
            break
        if position + framing.stride(samples) <= framing.end:
            positions.append(position)
            counts.append(samples)
        position += framing.stride(samples)
    return Layout(framing, np.array(positions, int), np.array(counts, int)), position


def _truncated(file: Bytes, layout: Layout, accepted: bool) -> Layout:
    count = layout.positions.size
    end = (
        layout.positions[-1] + layout.framing.stride(int(layout.samples[-1]))
        if count
        else layout.framing.first
    )
    message = (
        f"{file.path} is truncated: it ends at byte {file.size:,}, {file.size - end:,} bytes into "
        f"trace {count + 1:,}"
    )
    if not count:
        raise CrsError(f"{message}, or the sample count in its headers is wrong. Copy the file again.")
    if not accepted:
        raise CrsError(
            f"{message}. Copy it again, or set `input.accept_truncated: true` to use the {count:,} whole "
            "traces."
        )
    warn(f"{message}. The {count:,} whole traces are used.")
    return layout


def _no_fit(file: Bytes, framing: Framing, counts: list[int]) -> str:
    stated = list(itertools.chain(counts, [file.number(framing.first + 114, f"{framing.order}H")]))
    if max(stated) > MAX_SAMPLES:
        return (
            f"{file.path} claims {max(stated):,} samples in a trace; the limit is {MAX_SAMPLES:,}. "
            "Its headers are damaged: export it again."
        )
    return (
        f"{file.path}: the sample count in the headers ({' and '.join(map(str, dict.fromkeys(stated)))}) "
        f"does not fit its {file.size:,} bytes of {framing.sample_format} traces. The file is truncated or "
        "damaged, or its samples have another format, which `input.sample_format` can name."
    )
