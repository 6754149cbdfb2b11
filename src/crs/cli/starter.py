"""The text of the config that `crs init` writes."""

import glob
import os
import re
from pathlib import Path
from typing import Any

import yaml

from crs.cli.look import look
from crs.config import Config
from crs.config.load import merged
from crs.core.messages import CrsError, held_messages, warn
from crs.tuning.advice import advise
from crs.tuning.choosing import Advice
from crs.tuning.recording import first_choices


def name_for(files: list[Path]) -> str:
    name = files[0].stem if len(files) == 1 else files[0].parent.name
    return re.sub(r"[^\w.+-]+", "_", name).strip("._")[:100] or "line"


def starter_config(config: Config, name: str, given: dict[str, Any], folder: Path) -> str:
    """`given` holds the user's keys, which win over the estimates. Paths are written relative to `folder`."""
    with held_messages() as held:
        recording, headers, geometry = look(config)
    chosen = {} if isinstance(geometry, CrsError) else first_choices(recording, headers, geometry, config)
    if chosen:
        config = _with(config, chosen)
        recording, _, geometry = look(config)
    else:
        for warning in held.warnings:
            warn(warning)
    if isinstance(geometry, CrsError):
        raise geometry
    chosen |= advise(recording, geometry, config)
    values: dict[str, Any] = {"name": name, "input": {"path": _paths(config.input.files(), folder)}}
    values["geometry"] = {"dimensions": 3} if geometry.grid.is_volume else {}
    comments = {} if "name" in given else {"name": "results go to results/<name>/"}
    for key, (value, reason) in chosen.items():
        section, _, inner = key.rpartition(".")
        values = merged(values, {section: {inner: value}} if section else {inner: value})
        given_here = given.get(section) if section else given
        if inner not in (given_here or {}):
            comments[key] = reason
    values = merged(values, _rebased(given, config.model_dump(), folder))
    heading = (
        f"# {len(geometry.traces):,} traces. Units are metres and seconds; paths are relative to this file.\n"
    )
    return heading + "".join(_lines(values, comments))


def _with(config: Config, chosen: dict[str, Advice]) -> Config:
    for key, advice in chosen.items():
        name, inner = key.split(".")
        section = getattr(config, name)
        changed = type(section).model_validate(
            {**section.model_dump(exclude_unset=True), inner: advice.value}
        )
        config = config.model_copy(update={name: changed})
    return config


def _relative(path: Path, folder: Path) -> str:
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    is_near = path.is_relative_to(folder.parent) and folder.parent.name
    return os.path.relpath(path, folder) if is_near else str(path)


def _paths(files: list[Path], folder: Path) -> str | list[str]:
    """Return a pattern if one matches exactly these files, or else their names."""
    names = [_relative(file, folder) for file in files]
    if len(names) == 1:
        return names[0]
    stem = os.path.commonprefix(names).rstrip("0123456789")
    pattern = f"{glob.escape(stem)}*{glob.escape(files[0].suffix)}"
    return pattern if set(glob.glob(pattern, root_dir=folder)) == set(names) else names  # noqa: PTH207


def _rebased(given: Any, checked: Any, folder: Path) -> Any:
    """Return the user's values with their paths made relative to `folder`."""
    if isinstance(checked, Path):
        return _relative(checked, folder)
    if isinstance(given, dict) and isinstance(checked, dict):
        return {key: _rebased(value, checked.get(key), folder) for key, value in given.items()}
    if isinstance(checked, list) and checked and isinstance(checked[0], Path):
        return [_relative(path, folder) for path in checked]
    return given


def _lines(values: dict[str, Any], comments: dict[str, str], sections: tuple[str, ...] = ()) -> list[str]:
    """Write `values` as YAML, with the `comments` that are listed by dotted key."""
    lines = []
    indent = "  " * len(sections)
    for key, value in values.items():
        comment = comments.get(".".join([*sections, key]))
        remark = f"  # {comment}" if comment else ""
        if isinstance(value, dict):
            lines += (
                [f"{indent}{key}:{remark}\n", *_lines(value, comments, (*sections, key))] if value else []
            )
        else:
            in_brackets = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=2**30)
            lines.append(f"{indent}{key}: {in_brackets.strip()[1:-1]}{remark}\n")
    return lines
