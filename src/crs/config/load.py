"""Read config files, in the encodings that editors save, and check them."""

import codecs
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from crs.config import Config, Processing
from crs.config.errors import explain
from crs.core.messages import CrsError, warn

Checked = TypeVar("Checked", bound=Processing)

MAX_CONFIG_BYTES = 5_000_000
TEXT_KEYS = ("name", "path")  # line 1.10 is not line 1.1
MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# YAML 1.1 reads 012 as 10, 1:30 as 90, 1e3 as text and `no` as false. What these patterns leave as
# text, pydantic converts where the key wants a number or a switch.
YAML_TYPES = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,17})",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {
        None: [(f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{text})$")) for tag, text in YAML_TYPES.items()]
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        lines: dict[str, int] = {}
        for key, value in node.value:
            name = str(key.value)
            if name in lines:
                problem = f"`{name}` is given twice, here and in line {lines[name]}. Keep one of them"
                raise _Repeated(problem=problem, problem_mark=key.start_mark)
            lines[name] = key.start_mark.line + 1
            if name in TEXT_KEYS and isinstance(value, yaml.ScalarNode):
                value.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


class _Repeated(yaml.MarkedYAMLError):
    pass


def load_config(*files: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Config:
    """Later files, and then `overrides`, replace single keys of earlier ones.

    Paths are relative to the last file that has an `input` section.
    """
    values: dict[str, Any] = {}
    folder = Path()
    for path in map(Path, files):
        content = read_config(path)
        if "lines" in content:
            raise CrsError(f"{path} is the config of a survey, which only `crs run` takes. Give one line's.")
        values = merged(values, content)
        if "input" in content:
            folder = path.parent
    source = " and ".join(map(str, files)) or "--config"
    return check_config(merged(values, overrides or {}), folder, source, Config)


def check_config(values: Mapping[str, Any], folder: Path, source: str, model: type[Checked]) -> Checked:
    """Check the values, naming their `source` in any error. An empty section has its defaults."""
    values = {
        key: value for key, value in values.items() if value is not None or key not in Config.model_fields
    }
    try:
        return model.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        faults = explain(error)
        separator = "\n  " if len(faults) > 1 else " "
        raise CrsError(separator.join([f"{source}:", *faults])) from None
    except (OSError, RuntimeError) as error:  # from looking at a path: too long, closed, or ~nobody
        raise CrsError(f"{source}: a path in it cannot be used: {error}") from None


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if both else value
    return result


def overrides(settings: Iterable[str] | None) -> dict[str, Any]:
    """Turn `--set section.key=value` options into nested config values."""
    values: dict[str, Any] = {}
    for setting in settings or []:
        key, equals, text = setting.partition("=")
        if not equals:
            raise CrsError(f"--set {setting}: write it as section.key=value, such as input.units=feet.")
        values = merged(values, nested(key, text))
    return values


def nested(dotted_key: str, text: str) -> dict[str, Any]:
    """Read one key's value as in a config file, and put it into its section."""
    keys = dotted_key.strip().split(".")
    value: Any = text
    if keys[-1] not in TEXT_KEYS or text.startswith(("[", "'", '"')) or text == "null":
        with suppress(yaml.YAMLError):
            value = yaml.load(text, _Loader)
    for key in reversed(keys):
        value = {key: value}
    return value


def read_config(path: Path) -> dict[str, Any]:
    """Read a file's keys and values without checking them."""
    lines = [line.rstrip(" \t") for line in re.split(r"\r\n|\r|\n", _text(path))]
    for number, line in enumerate(lines, 1):
        if found := re.match(r" *([\t\xa0])\s*[^#\s]", line):
            kind = "tab" if found[1] == "\t" else "no-break space"
            raise CrsError(f"{path}, line {number}: it is indented with a {kind}. Indent with plain spaces.")
    try:
        content = yaml.load("\n".join(lines).replace("\t", " ").replace(":\xa0", ": "), _Loader)
    except yaml.MarkedYAMLError as error:
        line_index = error.problem_mark.line if error.problem_mark else 0
        fault = f"{path}, line {min(line_index + 1, len(lines))}: {error.problem}."
        hint = "Check the indentation and brackets, and put 'single quotes' around text with : # * \\ { or [."
        if not isinstance(error, _Repeated):
            fault += f" {hint}"
        raise CrsError(fault) from None
    except (yaml.YAMLError, ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise _no_config(path)
    return content


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise CrsError(f"The config file {path} cannot be read: {error.strerror}.") from None
    unmarked = {1: "utf-16-le", 0: "utf-16-be"}.get(raw[:2].find(b"\0"), "utf-8-sig")
    try:
        text = raw.decode(next((name for mark, name in MARKS.items() if raw.startswith(mark)), unmarked))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
        if "\0" not in text:
            warn(f"{path} is not UTF-8, and is read as Western European. If that is wrong, save it as UTF-8.")
    if len(raw) > MAX_CONFIG_BYTES or "\0" in text:
        raise _no_config(path)
    return text.rstrip("\x1a")


def _no_config(path: Path) -> CrsError:
    return CrsError(f"{path} is no config file, which has lines of `key: value`. `crs init DATA` writes one.")
