"""Settings on their way from the config, through a rule's `params`, to its script."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from pydantic import BaseModel, TypeAdapter

from crs.config import Config

BLOCK, BLOCKS = 8192, 8


def pack(config: Config, version: int, *keys: str, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """All that a rule's result depends on, so that it reruns when that changes and only then.

    `keys` are sections (`stack`) or single keys (`stack.max_dips`). Raise `version` when a change to
    the library changes the rule's results. Files named by the settings count by `_fingerprint`.
    """
    values = config.model_dump(mode="json", include=_tree(keys), exclude=_tree(without))
    paths = named_files(config.model_dump(include=_tree(keys), exclude=_tree(without)))
    files = [_fingerprint(path) for path in paths if path.is_file()]
    return {"version": version, "values": values, "files": files}


def unpack(packed: dict[str, Any]) -> Any:
    """The sections that `pack` took, as attributes. Asking for any other is an error."""
    fields: dict[str, Any] = Config.model_fields
    sections: dict[str, BaseModel] = {
        key: TypeAdapter(fields[key].annotation).validate_python(value)
        for key, value in packed["values"].items()
    }
    return SimpleNamespace(**sections)


@cache
def _fingerprint(path: Path) -> list:
    """Size, date and a checksum of blocks from all over the file: reading it whole would take too long."""
    status, checksum = path.stat(), 0
    # The job that reads an unreadable file says so.
    with suppress(OSError), path.open("rb", buffering=0) as file:
        for position in range(0, status.st_size, max(BLOCK, status.st_size // BLOCKS)):
            file.seek(position)
            checksum = zlib.crc32(file.read(BLOCK), checksum)
    return [str(path), status.st_size, status.st_mtime_ns, checksum]


def _tree(keys: tuple[str, ...]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key in keys:
        section, _, name = key.partition(".")
        tree[section] = {**tree.get(section, {}), name: True} if name else True
    return tree


def named_files(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from named_files(item)
