"""The text of the config that `crs init` writes."""

import glob
import os
import re
from pathlib import Path
from typing import Any

import yaml

from crs.cli.look import Sample, held_messages, look, take_sample
from crs.config import Config
from crs.config.load import merged
from crs.config.preprocess import OWN_STATICS
from crs.config.statics import StaticsConfig
from crs.core.messages import CrsError, warn
from crs.formats.ingest import describe, recipe_for
from crs.formats.recording import Recording
from crs.geometry.binning import Geometry
from crs.near_surface.section import ASSUMED_VELOCITY
from crs.preprocess.suggest import suggest
from crs.quality.choosing import Advice, choose

UPDATES = 4  # folded rock gains from a third and a fourth, and those after convergence cost next to nothing
REASONS = {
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
    on_a_line = not geometry.grid.is_areal
    chosen = _by_trial(recording, geometry, config) or _by_rule_of_thumb(
        sample, "near_surface_velocity" in given
    )
    if any(getattr(config.preprocess, key) for key in OWN_STATICS):
        chosen.pop("near_surface.statics", None)
    if not on_a_line:
        chosen["statics.iterations"] = Advice(StaticsConfig().iterations, "of residual statics")
    elif config.velocity.model is None:
        chosen["velocity.updates"] = Advice(UPDATES, "at most: they stop when the gathers get no flatter")
    chosen["export.trusted"] = Advice(True, "the SEG-Y sections are blank where nothing shows a reflection")
    values: dict[str, Any] = {"name": name, "input": {"path": _paths(config.input.files(), folder)}}
    values["geometry"] = {} if on_a_line else {"dimensions": 3}
    comments = {} if "name" in given else {"name": "results go to results/<name>/"}
    for key, (value, reason) in chosen.items():
        section, _, inner = key.rpartition(".")
        values = merged(values, {section: {inner: value}} if section else {inner: value})
        if inner not in (given.get(section) or {} if section else given):
            comments[key] = reason
    values = merged(values, _rebased(given, config.model_dump(), folder))
    heading = (
        f"# {len(geometry.traces):,} traces. Units are metres and seconds; paths are relative to this file.\n"
    )
    return heading + "".join(_lines(values, comments))


def _by_trial(recording: Recording, geometry: Geometry, config: Config) -> dict[str, Advice] | None:
    """The run repeats what the trials have to say, for the whole line."""
    with held_messages():
        return choose(recipe_for(recording, geometry, config.preprocess.before_first_breaks()))


def _by_rule_of_thumb(sample: Sample, has_velocity: bool) -> dict[str, Advice]:
    """For a survey without first arrivals."""
    assert sample.offset is not None
    found = suggest(sample.data, sample.offset, sample.time)._asdict()
    velocity = Advice(found["velocity"], "m/s, from the first arrivals")
    if velocity.value is None:
        velocity = Advice(ASSUMED_VELOCITY, "m/s. A GUESS, as no first arrivals were found: replace it")
        if not has_velocity:
            warn(
                f"No first arrivals were found. `near_surface_velocity` is set to {ASSUMED_VELOCITY} m/s: "
                "correct it."
            )
    steps = {f"preprocess.{key}": Advice(found[key], reason) for key, reason in REASONS.items() if found[key]}
    return {"near_surface_velocity": velocity, **steps}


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


def _lines(values: dict[str, Any], comments: dict[str, str], sections: tuple[str, ...] = ()) -> list[str]:
    """`comments` are by dotted key."""
    lines = []
    indent = "  " * len(sections)
    for key, value in values.items():
        comment = comments.get(".".join([*sections, key]))
        if isinstance(value, dict):
            lines += [f"{indent}{key}:\n", *_lines(value, comments, (*sections, key))] if value else []
        else:
            text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=2**30).strip()[
                1:-1
            ]
            lines.append(f"{indent}{key}: {text}" + (f"  # {comment}\n" if comment else "\n"))
    return lines
