"""Which lines some config files ask for: one, or a survey of several with shared settings."""

import glob
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel

from crs.config import Config, check_name
from crs.config.load import check_config, load_config, merged, read_config
from crs.core.messages import CrsError, warn
from crs.io.tables.lines import read_line_table

SURVEY_NAME = "survey"  # unless a config gives one
REFUSED = "_refused"  # the key under which `as_values` hands on the faulty lines


class SurveyConfig(NamedTuple):
    name: str  # of the folder of its page
    lines: list[Config]
    refused: dict[str, str]  # by name, the fault in each other line's config


class _Part(NamedTuple):
    """Some keys, and where they were written."""

    values: dict[str, Any]
    folder: Path  # to which their paths are relative
    source: str
    line: str | None = None  # the name of the line that they are for, or None for all


def load_lines(files: Sequence[Path], overrides: Mapping[str, Any]) -> Config | SurveyConfig:
    """Load one line, or a survey if there is a key `lines` or the files name several data sets.

    A file with both `name` and `input` is a line's. Any other holds for every line, as the `overrides` do.
    """
    parts = [_Part(read_config(path), path.parent, str(path)) for path in files]
    parts = [part._replace(line=_data_set(part.values)) for part in parts]
    parts.append(_Part(dict(overrides), Path(), "--config"))
    if len({part.line for part in parts} - {None}) > 1 or any("lines" in part.values for part in parts):
        return _survey(parts)
    if len({str(part.values["input"]) for part in parts if part.line}) > 1:
        warn(f"{' and '.join(map(str, files))} have the same `name`, so they are merged into one line.")
    return load_config(*files, overrides=overrides)


def load_values(values: Mapping[str, Any], source: str) -> Config | SurveyConfig:
    """The same for keys that are already read. Their paths are relative to the working folder."""
    if "lines" in values:
        return _survey([_Part(dict(values), Path(), source)])
    return check_config(values, Path(), source, Config)


def as_values(config: Config | SurveyConfig) -> dict[str, Any]:
    """Return what JSON can hold and `load_values` takes back, in any folder."""
    if isinstance(config, SurveyConfig):
        return {"name": config.name, "lines": list(map(as_values, config.lines)), REFUSED: config.refused}
    return config.model_dump(mode="json", exclude_unset=True)


def _data_set(values: Mapping[str, Any]) -> str | None:
    return str(values["name"]) if {"name", "input"} <= values.keys() and "lines" not in values else None


def _survey(given: list[_Part]) -> SurveyConfig:
    own: dict[str, Any] = {"name": SURVEY_NAME, REFUSED: {}}
    parts: list[_Part] = []
    for part in given:
        if part.line is None:
            own |= {key: part.values[key] for key in own.keys() & part.values.keys()}
            shared = {key: value for key, value in part.values.items() if key not in (*own, "lines")}
            parts += [part._replace(values=shared), *_listed_lines(part)]
        else:
            parts.append(part)
    names = list(dict.fromkeys(part.line for part in parts if part.line))
    lines, refused = [], dict(own[REFUSED])
    for name in names:
        try:
            lines.append(_line(name, [part for part in parts if part.line in (None, name) and part.values]))
        except CrsError as error:
            refused[name] = str(error)
    if not lines:
        raise CrsError(next(iter(refused.values())))
    return SurveyConfig(_survey_name(str(own["name"]), names), lines, refused)


def _survey_name(name: str, of_lines: list[str]) -> str:
    try:
        check_name(name)
    except ValueError as error:
        raise CrsError(f"The survey's `name` is {name!r}: {error}.") from None
    folded = [each.casefold() for each in (name, *of_lines)]  # as some file systems see them
    if twice := next((each for each in of_lines if folded.count(each.casefold()) > 1), None):
        raise CrsError(f"The survey and each of its lines need a `name` of their own, but two are {twice}.")
    return name


def _listed_lines(survey: _Part) -> Iterator[_Part]:
    """Yield the parts of each entry of `lines`: its own config file, if any, and then its other keys."""
    if "lines" not in survey.values:
        return
    seen = set()
    for entry in _entries(survey):
        values, parts = dict(entry.values), []
        if file := values.pop("config", None):
            path = entry.folder / Path(str(file)).expanduser()
            parts.append(_Part(read_config(path), path.parent, str(path)))
        parts.append(entry._replace(values=values))
        names = [str(part.values["name"]) for part in parts if part.values.get("name")]
        if not names:
            raise CrsError(f"{entry.source}: the line has no `name`. Give it one, or its own `config`.")
        if names[-1] in seen:
            raise CrsError(f"{entry.source}: an earlier line is named {names[-1]} too. Rename one of them.")
        seen.add(names[-1])
        yield from (part._replace(line=names[-1]) for part in parts)


def _entries(survey: _Part) -> list[_Part]:
    lines = survey.values["lines"]
    if isinstance(lines, str):
        path = survey.folder / Path(lines).expanduser()
        return [_Part(row, path.parent, f"{path}, line {n}") for n, row in read_line_table(path).items()]
    if not lines or not isinstance(lines, list) or not all(isinstance(each, str | dict) for each in lines):
        raise CrsError(
            f"{survey.source}: `lines` takes a table's file, or a list of config files or of keys."
        )
    rows = [{"config": each} if isinstance(each, str) else each for each in lines]
    return [_Part(row, survey.folder, f"{survey.source}, entry {n}") for n, row in enumerate(rows, 1)]


def _line(name: str, parts: list[_Part]) -> Config:
    values: dict[str, Any] = {}
    for part in parts:
        values = merged(values, _anchored(part.values, part.folder.absolute(), Config))
    source = " and ".join(part.source for part in parts)
    return check_config(values | {"name": name}, Path(), source, Config)


def _anchored(value: Any, folder: Path, kind: Any) -> Any:
    """Make the paths in a value absolute, since a line's keys come from files in several folders."""
    if isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, BaseModel):
        kinds = {key: field.annotation for key, field in kind.model_fields.items()}
        return {key: _anchored(each, folder, kinds.get(key)) for key, each in value.items()}
    if isinstance(value, list):
        return [_anchored(each, folder, kind) for each in value]
    if not isinstance(value, str | Path) or not _takes_paths(kind):
        return value
    path = folder / Path(value).expanduser()
    is_pattern = glob.escape(str(value)) != str(value) and not path.is_file()
    return str(glob.escape(str(folder)) / Path(value).expanduser() if is_pattern else path)


def _takes_paths(kind: Any) -> bool:
    return kind is Path or any(map(_takes_paths, get_args(kind)))
