"""What made each result: the rule, its settings and the checksums of what it read.

The stamp of `results/NAME/stack.nc` is `results/NAME/stamps/stack.nc.json`. It names no date and no path
outside that folder, so it stays true when the folder is moved or copied.
"""

import json
import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from crs import __version__
from crs.io.store.files import FORMAT_VERSION, atomic, check_version

READ_BYTES = 1 << 20


class Stamp(NamedTuple):
    """One result's origin. Other results are named by their paths inside the results folder."""

    rule: str
    settings: dict[str, Any]  # by dotted key; a user's file stands as its name and checksum
    inputs: dict[str, str | None]  # the checksum of each result that the job read
    checksum: str | None  # of the result itself, as the job left it


class Stamps:
    """The stamps in one results folder, and the present checksums to compare them with."""

    def __init__(self, results: Path) -> None:
        self.results = results
        self.folder = results / "stamps"
        # Only a cache. By path: the file's size and dates when it was last read, and its checksum then.
        self._cache_file = self.folder.absolute() / ".checksums"
        self._cache: dict[str, list] = _read_json(self._cache_file)
        self._new: dict[str, list] = {}

    def name(self, path: Path) -> str:
        """Name a file by its path from the results folder. A user's own rule may keep one outside it."""
        return Path(os.path.relpath(path, self.results)).as_posix()

    def read(self, name: str) -> Stamp | None:
        """Return None if the result has no stamp, or a damaged one."""
        content = _read_json(self._path(name))
        check_version(self._path(name), content.get("format_version", 1))
        try:
            return Stamp(*(content[field] for field in Stamp._fields))
        except KeyError:
            return None

    def write(self, name: str, stamp: Stamp) -> None:
        versions = {"format_version": FORMAT_VERSION, "release": __version__}
        _write_json(self._path(name), versions | stamp._asdict())

    def any_of_this_release(self) -> bool:
        return any(_read_json(path).get("release") == __version__ for path in self.folder.rglob("*.json"))

    def remove(self, name: str) -> None:
        self._path(name).unlink(missing_ok=True)

    def edited(self, name: str) -> bool:
        stamp, checksum = self.read(name), self.checksum(self.results / name)
        return stamp is not None and checksum is not None and checksum != stamp.checksum

    def checksum(self, path: Path) -> str | None:
        """Return None if the file cannot be read. It is read again only if its size or dates change.

        No program can set back the date of the last change of status, so an edit cannot hide.
        """
        try:
            status = path.stat()
            state = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
            known_state, checksum = self._cache.get(str(path), (None, None))
            if state != known_state:
                checksum = f"{status.st_size} bytes, CRC-32 {_crc32(path):08x}"
                self._cache[str(path)] = self._new[str(path)] = [state, checksum]
        except OSError:
            return None
        return checksum

    def keep_checksums(self) -> None:
        """Save what was read for later jobs and runs, if there are stamps and room beside them."""
        if self._new and self._cache_file.parent.is_dir():
            with suppress(OSError):
                _write_json(self._cache_file, _read_json(self._cache_file) | self._new)
            self._new = {}

    def _path(self, name: str) -> Path:
        return self.folder / f"{name.replace('../', 'outside/')}.json"


def edit_warning(path: Path) -> str:
    return (
        f"{path} was changed after the run wrote it, and is used as it now is. "
        "Delete it to have it made again from the config."
    )


def _crc32(path: Path) -> int:
    checksum = 0
    with path.open("rb", buffering=0) as file:
        while block := file.read(READ_BYTES):
            checksum = zlib.crc32(block, checksum)
    return checksum


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _write_json(path: Path, content: dict[str, Any]) -> None:
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(content, indent=1), "ascii")
