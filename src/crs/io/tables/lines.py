"""A survey's table of lines: a row for each, and a column for each config key in which they differ."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from crs.config.load import merged, nested
from crs.core.messages import CrsError
from crs.io.tables.text import is_ambiguous, read_lines, to_number

SEPARATORS = ",;\t"
OTHER_HEADINGS = {"line": "name", "path": "input.path", "file": "input.path"}
REMARKS = ("remark", "remarks", "comment", "comments", "note", "notes")
TEXT_COLUMNS = ("name", "input.path")


def read_line_table(path: Path) -> dict[int, dict[str, Any]]:
    """Return the config values of each row, by its line in the file. A blank cell sets nothing."""
    lines = ["" if line.lstrip().startswith(("# ", "```")) else line for line in read_lines(path)]
    separator, header_line, headings = _header(path, lines)
    rows = {}
    for number, cells in _rows(path, lines, header_line, separator):
        place = f"{path}, line {number}"
        values: dict[str, Any] = {}
        for key, cell in zip(headings + [""] * len(cells), cells, strict=False):
            if cell and not key:
                raise CrsError(f'{place}: {cell} has no heading. Put "quotes" around a value with commas.')
            if cell and key not in REMARKS:
                values = merged(values, _value(key, cell, separator, place))
        rows[number] = values
    if not rows:
        raise CrsError(f"{path} has headings but no rows. Give each line a row.")
    return rows


def _header(path: Path, lines: list[str]) -> tuple[str, int, list[str]]:
    """Return the separator, the number of the first line that has the headings, and those as config keys."""
    for number, line in enumerate(lines, 1):
        separator = max(SEPARATORS, key=line.count)
        cells = [cell.strip(' "').lower() for cell in line.split(separator)]
        headings = [OTHER_HEADINGS.get(cell, cell) for cell in cells]
        if "name" in headings or "config" in headings:
            if twice := next((each for each in headings if each and headings.count(each) > 1), None):
                raise CrsError(f"{path}, line {number}: two columns give `{twice}`. Keep one of them.")
            return separator, number, headings
    raise CrsError(f"{path}: no column is named `name` or `config`. Begin with a row such as: name,path")


def _rows(path: Path, lines: list[str], skipped: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that holds anything, with the number of its last line. A cell may have several."""
    reader = csv.reader((f"{line}\n" for line in lines[skipped:]), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield skipped + reader.line_num, cells
    except csv.Error as error:
        raise CrsError(f"{path}, line {skipped + reader.line_num}: {error}. Check its quotes.") from None


def _value(key: str, cell: str, separator: str, place: str) -> dict[str, Any]:
    if key == "config":
        return {key: cell}
    if cell.startswith("#") and key not in TEXT_COLUMNS:  # which YAML would take for a comment
        raise CrsError(f"{place}: `{key}` is {cell}. Give it a value, or leave it blank.")
    if key in TEXT_COLUMNS or (number := to_number(cell)) is None:
        return nested(key, cell)
    # Only in a table with commas between its cells does a point surely mark decimals.
    if is_ambiguous(cell) and ("," in cell or separator != ","):
        raise CrsError(f"{place}: the mark in {cell} may group thousands. Leave it out, or add a decimal.")
    return nested(key, f"{number:.15g}")
