"""Threads within a job, and tiles between jobs.

Kernels release the GIL, so plain threads run them side by side. Work is cut into pieces that depend
on the data alone, and results come back in order: the core count never changes a result.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from tqdm import tqdm

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Tile(NamedTuple):
    """Part `number` (from 0) of `total` equal parts. The default is the whole."""

    number: int = 0
    total: int = 1

    def of(self, length: int) -> range:
        """This tile's share of `range(length)`; empty where there are more tiles than items."""
        return range(self.number * length // self.total, (self.number + 1) * length // self.total)


WHOLE = Tile()


def set_threads(count: int) -> None:
    global _threads
    _threads = max(1, count)


def thread_map(function: Callable[[Piece], Result], pieces: Sequence[Piece], label: str = "") -> list[Result]:
    """`function` of each piece, in order. With a label, a step that takes seconds shows its progress."""
    pool = ThreadPoolExecutor(_threads)
    try:
        results = pool.map(function, pieces)
        return list(tqdm(results, label, len(pieces), delay=3, mininterval=2, leave=False, disable=not label))
    finally:
        pool.shutdown(cancel_futures=True)
