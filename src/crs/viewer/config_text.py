"""Set or remove one key of a config file, and leave every other byte of it as it is."""

import codecs
import json
import re
import shutil
from pathlib import Path
from typing import Any

import yaml

from crs.config.load import merged, read_config
from crs.core.messages import CrsError
from crs.io.store.files import atomic

WIDE_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
Pair = tuple[yaml.Node, yaml.Node]  # a key and its value


def set_key(path: Path, dotted_key: str, file: str | None) -> None:
    """Make a key name a `file`, or remove it. A value that the key had stays as a comment."""
    section, key = dotted_key.split(".")
    before, content = read_config(path), path.read_bytes()
    encoding = WIDE_ENCODINGS.get(content[:2], "utf-8")
    text = content.decode(encoding, "surrogateescape")  # which carries a code page's letters through
    expected = merged({**before, section: before.get(section) or {}}, {section: {key: file}})
    try:
        with atomic(path.resolve()) as scratch:
            is_json = path.suffix.lower() == ".json"
            changed = (
                _without(text, section, key) if file is None else _with(text, section, key, file, is_json)
            )
            scratch.write_bytes(changed.encode(encoding, "surrogateescape"))
            if _set_values(read_config(scratch)) != _set_values(expected):
                raise CrsError("it would change other keys")
            shutil.copymode(path, scratch)
    except (CrsError, yaml.YAMLError, UnicodeError):
        remedy = f"Remove `{dotted_key}`" if file is None else f"Set `{dotted_key}` to {file}"
        raise CrsError(
            f"{path} is laid out in a way that the viewer cannot edit. {remedy} yourself."
        ) from None


def _set_values(values: dict) -> dict:
    """An empty section or key says no more than a missing one."""
    inner = {key: _set_values(value) if isinstance(value, dict) else value for key, value in values.items()}
    return {key: value for key, value in inner.items() if value not in (None, {})}


def _root(text: str) -> Any:
    """Parse a copy in which what YAML refuses is replaced letter for letter, so that all places hold."""
    return yaml.compose(re.sub("[\udc80-\udcff]", "?", re.sub("[\t\xa0\x1a]", " ", text)), yaml.SafeLoader)


def _pair(mapping: yaml.Node, name: str) -> Pair | None:
    pairs = mapping.value if isinstance(mapping, yaml.MappingNode) else []
    return next((pair for pair in pairs if pair[0].value == name), None)


def _end(node: yaml.Node) -> int:
    """Where a node's own text ends. The mark of a block lies behind the comments that follow it."""
    if isinstance(node, yaml.ScalarNode) or getattr(node, "flow_style", False):
        return node.end_mark.index
    last = node.value[-1]
    return _end(last[1] if isinstance(node, yaml.MappingNode) else last)


def _with(text: str, section: str, key: str, file: str, is_json: bool) -> str:
    newline = "\r\n" if "\r\n" in text else "\n"
    whole_lines = text if text.endswith("\n") else text + newline

    def spelt(word: str) -> str:
        return word if re.fullmatch(r"[A-Za-z_][\w.-]*", word) and not is_json else json.dumps(word)

    def inserted(at: int, words: str) -> str:
        return text[:at] + words + text[at:]

    root, entry = _root(text), f"{spelt(key)}: {spelt(file)}"
    if (found := _pair(root, section)) is None:
        if root.flow_style:
            return inserted(root.start_mark.index + 1, f"{spelt(section)}: {{{entry}}}, ")
        indent = " " * root.start_mark.column
        return f"{whole_lines}{indent}{section}:{newline}{indent}  {entry}{newline}"
    heading, keys = found
    if not isinstance(keys, yaml.MappingNode):  # the section is empty
        colon = text.index(":", heading.end_mark.index) + 1
        return f"{text[:colon]} {{{entry}}}{text[max(_end(keys), colon) :]}"
    if old := _pair(keys, key):
        first, end = old[0].start_mark.index, _end(old[1])
        remark = [] if is_json else [f"Before `crs view` named {file}:", *text[first:end].splitlines()]
        return (
            whole_lines[:first] + entry + whole_lines[end:] + "".join(f"# {each}{newline}" for each in remark)
        )
    if keys.flow_style:
        return inserted(keys.start_mark.index + 1, f"{entry}, " if keys.value else entry)
    indent = " " * keys.value[0][0].start_mark.column
    return inserted(text.index("\n", heading.end_mark.index) + 1, f"{indent}{entry}{newline}")


def _without(text: str, section: str, key: str) -> str:
    found = _pair(_root(text), section)
    if found is None or (old := _pair(found[1], key)) is None:
        return text
    heading, keys = found
    before, after = text[: old[0].start_mark.index], text[_end(old[1]) :]
    if getattr(keys, "flow_style", False):
        if comma := re.match(r" *, *", after):
            return before + after[comma.end() :]
        return re.sub(r", *$", "", before) + after
    if rest_of_line := re.match(r" *(\r?\n|$)", after):  # which has no comment
        before, after = before.rstrip(" "), after[rest_of_line.end() :]
        is_bare_heading = before[heading.end_mark.index :].strip() == ":"
        if len(keys.value) == 1 and is_bare_heading:
            before = before[: heading.start_mark.index].rstrip(" ")
    return before + after
