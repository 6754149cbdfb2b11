"""Arrays that are worked out once, and kept on disk until they are wanted again."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import IO

import numpy as np


class Shelf:
    """Any thread may use it. `file` is an empty temporary one, open for writing and reading."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._lock = file, Lock()
        self._places: dict[Hashable, tuple[int, int]] = {}  # each key's position, and its number of arrays

    def get(self, key: Hashable, work_out: Callable[[], tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
        with self._lock:
            if key in self._places:
                position, count = self._places[key]
                self._file.seek(position)
                return tuple(np.load(self._file) for _ in range(count))
        arrays = work_out()
        with self._lock:
            position = self._file.seek(0, 2)
            for array in arrays:
                np.save(self._file, array)
            self._places[key] = position, len(arrays)
        return arrays
