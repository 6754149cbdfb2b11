"""A survey's table of lines: a row for each, and a column for each config key in which they differ."""

import csv
import re
from pathlib import Path
from typing import Any

from crs.config.load import merged, nested
from crs.core.messages import CrsError
from crs.io.tables.text import is_ambiguous, read_lines, to_number

SEPARATORS = "\t;,"
OTHER_HEADINGS = {"line": "name", "path": "input.path", "file": "input.path"}
REMARKS = ("remark", "remarks", "comment", "comments", "note", "notes")
TEXT_COLUMNS = ("name", "input.path", "config")
_HINT = re.compile(r"sep=.", re.I)  # with which a file may tell Excel its separator


def read_line_table(path: Path) -> dict[int, dict[str, Any]]:
    """Return the config values of each row, by its line in the file. A blank cell sets nothing."""
    numbered = enumerate(read_lines(path), 1)
    lines = {
        n: line for n, line in numbered if not line.lstrip().startswith("#") and not _HINT.fullmatch(line)
    }
    separator, first, headings = _header(path, lines)
    rows = {}
    for number, line in lines.items():
        cells = _cells(line, separator)
        if number <= first or not any(cells):
            continue
        values: dict[str, Any] = {}
        for place, cell in enumerate(cells):
            key = headings[place] if place < len(headings) else ""
            if cell and not key:
                raise CrsError(
                    f'{path}, line {number}: {cell} has no heading. Put "quotes" around a value with commas.'
                )
            if cell and key not in REMARKS:
                values = merged(values, _value(key, cell, f"{path}, line {number}"))
        rows[number] = values
    if not rows:
        raise CrsError(f"{path} has headings but no rows. Give each line a row.")
    return rows


def _header(path: Path, lines: dict[int, str]) -> tuple[str, int, list[str]]:
    """Return the separator, the number of the first line that has the headings, and those as config keys."""
    for number, line in lines.items():
        separator = max(SEPARATORS, key=line.count)
        headings = [OTHER_HEADINGS.get(cell.lower(), cell.lower()) for cell in _cells(line, separator)]
        if "name" in headings or "config" in headings:
            if twice := next((each for each in headings if each and headings.count(each) > 1), None):
                raise CrsError(f"{path}, line {number}: two columns give `{twice}`. Keep one of them.")
            return separator, number, headings
    raise CrsError(f"{path}: no column is named `name` or `config`. Begin with a row such as: name,path")


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [line]


def _value(key: str, cell: str, place: str) -> dict[str, Any]:
    if key == "config":
        return {key: cell}
    if key in TEXT_COLUMNS or (number := to_number(cell)) is None:
        return nested(key, cell)
    if "," in cell and is_ambiguous(cell):
        raise CrsError(
            f"{place}: the comma in {cell} may group thousands or mark decimals. Write it without."
        )
    return nested(key, f"{number:.15g}")
