"""The text of the config that `crs init` writes."""

import glob
import os
import re
from pathlib import Path
from typing import Any

import yaml

from crs.cli.look import ASSUMED_VELOCITY, look, take_sample
from crs.config import Config
from crs.config.load import merged
from crs.core.messages import CrsError, warn
from crs.formats.ingest import describe
from crs.preprocess.suggest import suggest

COMMENTS = {
    "name": "results go to results/<name>/",
    "near_surface_velocity": "m/s, from the first arrivals",
    "bandpass": "Hz",
    "mute": "[offset, time]: a period after the first arrivals",
    "tail_mute": "just before the ground roll",
    "agc": "s",
}


def name_for(files: list[Path]) -> str:
    name = files[0].stem if len(files) == 1 else files[0].parent.name
    return re.sub(r"[^\w.+-]+", "_", name).strip("._")[:100] or "line"


def starter_config(config: Config, name: str, given: dict[str, Any], folder: Path) -> str:
    """`given` holds the user's keys, which win over the estimates. Paths are written relative to `folder`."""
    recording, _, geometry = look(config)
    if isinstance(geometry, CrsError):
        raise geometry
    sample = take_sample(recording, geometry, config)
    if sample.offset is None or not len(sample.data):
        raise CrsError(f"{describe(config.input.files())}: the traces examined are all dead, or too short.")
    found = suggest(sample.data, sample.offset, sample.time)._asdict()
    comments = {
        key: text for key, text in COMMENTS.items() if key not in {**given, **given.get("preprocess", {})}
    }
    velocity = found.pop("velocity")
    if velocity is None and "near_surface_velocity" not in given:
        comments["near_surface_velocity"] = "m/s. A GUESS, as no first arrivals were found: replace it"
        warn(
            f"No first arrivals were found. `near_surface_velocity` is set to {ASSUMED_VELOCITY} m/s: "
            "correct it."
        )
    values = {
        "name": name,
        "input": {"path": _paths(config.input.files(), folder)},
        "near_surface_velocity": velocity or ASSUMED_VELOCITY,
        "geometry": {"dimensions": 3} if geometry.grid.count_y > 1 else {},
        "preprocess": {key: found[key] for key in COMMENTS if found.get(key)},
    }
    values = merged(values, _rebased(given, config.model_dump(), folder))
    heading = (
        f"# {len(geometry.traces):,} traces. Units are metres and seconds; paths are relative to this file.\n"
    )
    return heading + "".join(_lines(values, comments))


def _relative(path: Path, folder: Path) -> str:
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    return (
        os.path.relpath(path, folder)
        if path.is_relative_to(folder.parent) and folder.parent.name
        else str(path)
    )


def _paths(files: list[Path], folder: Path) -> str | list[str]:
    """A pattern where one matches just these files."""
    names = [_relative(file, folder) for file in files]
    if len(names) == 1:
        return names[0]
    stem = os.path.commonprefix(names).rstrip("0123456789")
    pattern = f"{glob.escape(stem)}*{glob.escape(files[0].suffix)}"
    return pattern if set(glob.glob(pattern, root_dir=folder)) == set(names) else names  # noqa: PTH207


def _rebased(given: Any, checked: Any, folder: Path) -> Any:
    """The user's values, with those that turned out to be paths made relative to the new file."""
    if isinstance(checked, Path):
        return _relative(checked, folder)
    if isinstance(given, dict) and isinstance(checked, dict):
        return {key: _rebased(value, checked.get(key), folder) for key, value in given.items()}
    if isinstance(checked, list) and checked and isinstance(checked[0], Path):
        return [_relative(path, folder) for path in checked]
    return given


def _lines(values: dict[str, Any], comments: dict[str, str], indent: str = "") -> list[str]:
    lines = []
    for key, value in values.items():
        if isinstance(value, dict):
            lines += [f"{indent}{key}:\n", *_lines(value, comments, indent + "  ")] if value else []
        else:
            text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=2**30).strip()[
                1:-1
            ]
            lines.append(f"{indent}{key}: {text}" + (f"  # {comments[key]}\n" if key in comments else "\n"))
    return lines
