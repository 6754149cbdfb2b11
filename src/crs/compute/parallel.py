"""Threads within a job, and tiles between jobs.

Kernels release the GIL, so plain threads run them side by side. Work is cut into pieces that depend
on the data alone, and results come back in order: the core count never changes a result.
"""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")

SECONDS_BETWEEN_LINES = 15
MOST_FORKS = 6  # each may come to hold as much memory as its parent
_adopted: tuple[Callable[[Any], Any], Sequence[Any]]  # the work of a fork

_threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Tile(NamedTuple):
    """Part `number` (from 0) of `total` equal parts. The default is the whole."""

    number: int = 0
    total: int = 1

    def of(self, length: int) -> range:
        """This tile's share of `range(length)`; empty where there are more tiles than items."""
        return range(self.number * length // self.total, (self.number + 1) * length // self.total)

    def share(self, items: Sequence[Piece]) -> list[Piece]:
        return [items[number] for number in self.of(len(items))]


WHOLE = Tile()


def set_threads(count: int | None) -> None:
    """None leaves them as they are: at first, one for each core."""
    global _threads
    _threads = _threads if count is None else max(1, count)


def thread_count() -> int:
    return _threads


def thread_map(function: Callable[[Piece], Result], pieces: Sequence[Piece], label: str = "") -> list[Result]:
    """Apply `function` to the pieces, and keep their order. With a label, a slow step shows progress."""
    pool = ThreadPoolExecutor(_threads)
    try:
        results = pool.map(function, pieces)
        return list(_with_progress(results, label, len(pieces)) if label else results)
    finally:
        pool.shutdown(cancel_futures=True)


def thread_stream(function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> Iterator[Result]:
    """As `thread_map`, for results that do not all fit in memory. Each thread is at most one piece ahead."""
    with ThreadPoolExecutor(_threads) as pool:
        waiting: deque[Future[Result]] = deque()
        for piece in pieces:
            waiting.append(pool.submit(function, piece))
            if len(waiting) > _threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _with_progress(results: Iterator[Result], label: str, total: int) -> Iterator[Result]:
    """Show a bar on a terminal, or write a plain line now and then to a log file."""
    if sys.stderr.isatty():
        from tqdm import tqdm

        yield from tqdm(results, label, total, delay=3, mininterval=1, leave=False)
        return
    shown = time.monotonic()
    for done, result in enumerate(results, 1):
        if time.monotonic() - shown > SECONDS_BETWEEN_LINES and done < total:
            shown = time.monotonic()
            print(f"        {label}: {done / total:.0%}", file=sys.stderr, flush=True)
        yield result


def process_map(function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    """As `thread_map`, for work that holds the GIL. Only the results need to be picklable.

    The workers are forks, which only Linux makes safely. Elsewhere the pieces take turns.
    """
    if _threads == 1 or len(pieces) < 2 or sys.platform != "linux":
        return [function(piece) for piece in pieces]
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    workers = min(_threads, len(pieces), MOST_FORKS)
    with ProcessPoolExecutor(workers, get_context("fork"), _adopt, (function, pieces)) as pool:
        return list(pool.map(_do_adopted, range(len(pieces))))


def end_with_parent() -> None:
    """Make a forked process exit when its parent is killed."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _adopt(function: Callable[[Any], Any], pieces: Sequence[Any]) -> None:
    global _adopted
    _adopted = function, pieces
    end_with_parent()


def _do_adopted(number: int) -> Any:
    function, pieces = _adopted
    return function(pieces[number])
