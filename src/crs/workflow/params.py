"""Settings on their way from the config, through a rule's `params`, to its script."""

from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from pydantic import BaseModel, TypeAdapter

from crs.config import Config


def pack(
    config: Config, folder: Path, version: int, *keys: str, without: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Pack all that a rule's result depends on, so that it reruns when that changes and only then.

    `keys` are sections (`stack`) or single keys (`stack.max_dips`). Raise `version` when a change to
    the library changes the rule's results. The files that the settings name count by their content.
    The `folder` of the results holds their stamps, and counts for nothing.
    """
    values = config.model_dump(mode="json", include=_tree(keys), exclude=_tree(without))
    paths = named_files(config.model_dump(include=_tree(keys), exclude=_tree(without)))
    return pack_nothing(folder, version) | {"values": values, "files": [str(path) for path in paths]}


def pack_nothing(folder: Path, version: int) -> dict[str, Any]:
    """The same for a rule that reads no line's config."""
    return {"version": version, "values": {}, "files": [], "folder": str(folder)}


def folder_of(rule: Any) -> Path | None:
    """Return the results folder in the `params` of one of our rules, or None if the rule is a user's own."""
    packed = rule.params.get("settings")
    is_ours = isinstance(packed, dict) and packed.keys() == {"version", "values", "files", "folder"}
    return Path(packed["folder"]) if is_ours else None


def unpack(packed: dict[str, Any]) -> Any:
    """Return the sections that `pack` took, as attributes. Asking for any other is an error."""
    fields: dict[str, Any] = Config.model_fields
    sections: dict[str, BaseModel] = {
        key: TypeAdapter(fields[key].annotation).validate_python(value)
        for key, value in packed["values"].items()
    }
    return SimpleNamespace(**sections)


def _tree(keys: tuple[str, ...]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key in keys:
        section, _, name = key.partition(".")
        tree[section] = {**tree.get(section, {}), name: True} if name else True
    return tree


def named_files(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from named_files(item)
