"""The bytes of a field file, and the terms in which the places of its traces are given."""

import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from crs.core.messages import CrsError
from crs.io.traces.samples import size_in_bytes

# The sizes of SEG-Y's headers, in bytes.
TEXT = 3200
BINARY = 400
FILE_HEADERS = TEXT + BINARY
TRACE_HEADER = 240
# The sample count and the interval, bytes 115-118 of a trace header. They are nearly always the same in
# every trace, so together they are the *mark* by which a header is told from samples.
COUNT = slice(114, 116)
INTERVAL = slice(116, 118)
MARK = slice(114, 118)
SEARCH_BLOCK = 2**16  # bytes searched at a time: what is sought is mostly within a trace's length


class Bytes:
    """An open file, read at given places. Unlike a memory map, it leaves nothing resident."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self._file, self.size = path, file, path.stat().st_size

    def read(self, position: int, count: int) -> bytes:
        """Read up to `count` bytes, and none from outside the file."""
        if not 0 <= position < self.size:
            return b""
        self._file.seek(position)
        return self._file.read(count)

    def number(self, position: int, code: str) -> int:
        """Read one value whose type is in `struct` notation. Beyond the end of the file it is 0."""
        size = struct.calcsize(code)
        return struct.unpack(code, self.read(position, size))[0] if 0 <= position <= self.size - size else 0

    def rows(self, positions: np.ndarray, width: int) -> np.ndarray:
        """Read `width` bytes from each position. Evenly spaced neighbours are fetched in one read."""
        steps = np.diff(positions)
        if steps.size and 0 < steps[0] <= width + 4096 and (steps == steps[0]).all():
            span = self._exactly(int(positions[0]), int(positions[-1] - positions[0]) + width)
            return np.ndarray((len(positions), width), np.uint8, span, strides=(int(steps[0]), 1))
        pieces = b"".join([self._exactly(position, width) for position in positions.tolist()])
        return np.frombuffer(pieces, np.uint8).reshape(len(positions), width)

    def find(self, pattern: bytes, start: int, end: int) -> Iterator[int]:
        """Yield every position from `start` up to `end` at which `pattern` begins."""
        for first in range(max(start, 0), min(end, self.size), SEARCH_BLOCK):
            block = self.read(first, min(SEARCH_BLOCK, end - first) + len(pattern) - 1)
            at = -1
            while (at := block.find(pattern, at + 1)) >= 0:
                yield first + at

    def is_filler(self, start: int, end: int) -> bool:
        """Whether one byte is repeated from `start` up to `end`, as in padding."""
        filler = self.read(start, 1)
        blocks = (
            self.read(first, min(SEARCH_BLOCK, end - first)) for first in range(start, end, SEARCH_BLOCK)
        )
        return all(block.count(filler) == len(block) for block in blocks)

    def _exactly(self, position: int, count: int) -> bytes:
        if len(found := self.read(position, count)) < count:
            raise CrsError(
                f"{self.path} is truncated: it ends before byte {position + count:,}. Copy it again."
            )
        return found


@contextmanager
def opened(path: Path) -> Iterator[Bytes]:
    try:
        with path.open("rb", buffering=0) as file:
            yield Bytes(path, file)
    except OSError as error:
        raise CrsError(f"{path} cannot be read: {error.strerror}.") from None


def text_header(path: Path, kind: str) -> list[str]:
    """The cards of a SEG-Y file that say anything, without letters that a terminal would act on."""
    if not kind.startswith("SEG-Y"):
        return []
    with opened(path) as file:
        block = file.read(0, TEXT)
    text = max((block.decode(code) for code in ("latin-1", "cp037")), key=lambda each: each.count(" "))
    text = re.sub("[^ -~]", " ", text)
    cards = (text[first : first + 80].strip() for first in range(0, len(text), 80))
    return [card for card in cards if is_text(block) and not re.fullmatch(r"(C ?\d*)?", card)]


def is_text(block: bytes) -> bool:
    """Whether a block is mostly ASCII or EBCDIC words and spaces."""
    texts = (block.decode(code) for code in ("latin-1", "cp037"))
    return any(
        sum(" " <= letter <= "~" or letter in "\t\r\n" for letter in text) > 0.9 * len(block)
        for text in texts
    )


class Framing(NamedTuple):
    """A guess at the structure of a SEG-Y or SU file, in bytes."""

    first: int  # where the first trace header starts
    end: int  # where the last trace ends
    header: int  # the size of each trace's headers
    sample_format: str
    order: str
    binary: int | None = None  # where the binary header starts; SU has none

    def stride(self, samples: int) -> int:
        """The bytes from one trace header to the next."""
        return self.header + size_in_bytes(self.sample_format, samples)

    def count_in(self, header: bytes) -> int:
        return int.from_bytes(header[COUNT], "big" if self.order == ">" else "little")


class Fault(NamedTuple):
    """A place where a file is cut short or damaged."""

    traces_before: int  # that are whole
    cause: str  # a sentence that lacks only the file's name at its start
    remedy: str = "Copy it again"


class Layout(NamedTuple):
    """Where the whole traces of a file lie, and what else was met on the way."""

    framing: Framing
    positions: np.ndarray  # of each trace's header
    samples: np.ndarray  # in each trace
    faults: tuple[Fault, ...] = ()
    remarks: tuple[str, ...] = ()  # on oddities that cost no trace

    def explained(self) -> int:
        """Count the bytes that lie in whole traces."""
        sample_bytes = size_in_bytes(self.framing.sample_format, int(self.samples.sum()))
        return self.framing.header * self.positions.size + sample_bytes
