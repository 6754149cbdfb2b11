"""The `.npy` files of trace samples, which are written without being whole in memory."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import BinaryIO

import numpy as np

from crs.io.store.files import PathLike, atomic


def write_samples(path: PathLike, runs: Sequence[np.ndarray]) -> None:
    """Join runs of traces into one `.npy` file."""
    header = {"descr": "<f4", "fortran_order": False, "shape": (sum(map(len, runs)), runs[0].shape[1])}
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for run in runs:
            file.write(np.ascontiguousarray(run, "<f4").data)


class SampleFile:
    """A float32 `.npy` file that is filled by rows, in any order and from any thread.

    Plain writes keep the job's memory flat, and report a full disk, where a memory map does neither.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._first = file, 0

    def allocate(self, shape: tuple[int, int]) -> "SampleFile":
        header = {"descr": np.dtype(np.float32).str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(self._file, header)
        self._file.flush()
        self._first = self._file.tell()
        return self

    def __setitem__(self, rows: np.ndarray, data: np.ndarray) -> None:
        data = np.ascontiguousarray(data, np.float32)
        positions = (self._first + rows * 4 * data.shape[1]).tolist()
        starts = np.flatnonzero(np.diff(rows, prepend=-2) != 1).tolist()  # of runs of consecutive rows
        for start, end in pairwise([*starts, len(rows)]):
            self._write(data[start:end].data.cast("B"), positions[start])

    def _write(self, content: memoryview, position: int) -> None:
        """A write stops short on a disk that is filling up, and only the next one fails."""
        while content:
            written = os.pwrite(self._file.fileno(), content, position)
            content, position = content[written:], position + written


@contextmanager
def sample_file(path: PathLike) -> Iterator[SampleFile]:
    with atomic(path) as scratch, scratch.open("wb") as file:
        yield SampleFile(file)


def stored_samples(
    path: PathLike, shape: tuple[int, int], blocks: Iterable[tuple[slice, np.ndarray]]
) -> np.ndarray:
    """Write blocks of rows to a `.npy` file, and map it."""
    with sample_file(path) as samples:
        samples.allocate(shape)
        for rows, data in blocks:
            samples[np.arange(rows.start, rows.stop)] = data
    return np.asarray(np.load(path, mmap_mode="r"))
