"""The headings and cells of a table, found among its titles, remarks and separators."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from crs.core.messages import CrsError, warn
from crs.io.tables.columns import Claim, Column, find_claims
from crs.io.tables.headings import UNITS, known_unit, squeezed
from crs.io.tables.text import read_lines, to_number

SEPARATORS = ("\t", ";", ",", "|", " ")
HEADER_SEARCH = 100  # lines: more than any title block
BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
VERSION = Column("format_version")  # marks the tables that the workflow wrote
_COMMENT = re.compile(r"\s*#(?!#+[,;\t]|(DIV/0|VALUE|REF|NUM|NULL)!|NAME\?|N/A)")  # not a spreadsheet's error
_LABEL = re.compile(r"[A-Za-z]+[-_]?\d+")


class Sheet(NamedTuple):
    """A table as text. `cells` is indexed by line number and by place, and its blank cells are empty."""

    path: Path
    separator: str
    headings: list[str]
    claims: dict[str, list[Claim]]
    cells: pd.DataFrame

    def has(self, *columns: Column) -> bool:
        """Tell whether all these columns are there, and hold anything."""
        return all(column.name in self.claims and self.text(column).ne("").any() for column in columns)

    def claim(self, column: Column) -> Claim:
        """Return the best claim to a column that is there."""
        return self.claims[column.name][0]

    def heading(self, column: Column) -> str:
        return self.headings[self.claim(column).place]

    def text(self, column: Column) -> pd.Series:
        return self.cells[self.claim(column).place].rename(column.name)


class _Header(NamedTuple):
    line: int  # from 0; -1 if the table has none
    separator: str
    headings: list[str]
    claims: dict[str, list[Claim]]


def read_sheet(path: Path, required: Sequence[Column], optional: Sequence[Column] = ()) -> Sheet:
    """Find the row that names the `required` columns, and split the rows below it."""
    lines = _join_quoted(read_lines(path))
    columns = [*required, *optional, VERSION]
    header = _find_header(path, lines, required, columns) or _without_header(path, lines, required)
    cells, units = _rows(path, lines, header)
    claims = {
        name: [_with_unit(claim, units.get(claim.place, "")) for claim in found]
        for name, found in header.claims.items()
    }
    return Sheet(path, header.separator, header.headings, claims, cells)


def named_columns(path: Path, required: Sequence[Column], optional: Sequence[Column]) -> set[str]:
    """Return the columns that the header names, whatever stands below it."""
    header = _find_header(path, _join_quoted(read_lines(path)), required, [*required, *optional])
    return set(header.claims) if header else set()


def _with_unit(claim: Claim, below: str) -> Claim:
    """Take the unit from the row below the headings, unless only the heading has a known one."""
    return claim._replace(unit=below) if known_unit(below) or not claim.unit else claim


def _join_quoted(lines: list[str]) -> list[str]:
    """A quoted remark may run over some lines. They become one, and blank lines keep the numbering."""
    for n, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', line):
            closing = [m for m in range(n + 1, min(n + 10, len(lines))) if lines[m].count('"') % 2]
            if closing:
                lines[n : closing[0] + 1] = [" ".join(lines[n : closing[0] + 1])] + [""] * (closing[0] - n)
    return lines


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line.replace("\t", " ").strip())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip().removeprefix("=").strip("\"'").strip() for cell in cells]


def _find_header(
    path: Path, lines: list[str], required: Sequence[Column], columns: Sequence[Column]
) -> _Header | None:
    """Take the row above the numbers that names the most columns, since a title may name some too."""
    fitting: list[_Header] = []
    partial: list[_Header] = []
    for number, line in enumerate(lines[:HEADER_SEARCH]):
        if fitting and _has_numbers(line) and not _COMMENT.match(line):
            break
        for separator in SEPARATORS:
            text = line.lstrip("#%! ") if separator == " " else line
            headings = _split(text, separator)
            header = _Header(number, separator, headings, find_claims(headings, columns))
            places = _required_places(header, required, columns)
            if len(places) < len(required):
                if header.claims:
                    partial.append(header)
            elif _fits(lines[number + 1 : number + HEADER_SEARCH], separator, max(places.values())):
                fitting.append(header)
    if fitting:
        return max(fitting, key=_merit)
    closest = max(partial, key=_merit, default=None)
    if closest is None or re.search(r"[,;\t|]", "".join(closest.headings)):
        return None
    places = _required_places(closest, required, columns)
    missing = " or ".join(f"`{column.name}`" for column in required if column.name not in places)
    needed = ", ".join(column.name for column in required)
    if not places and _bare_separator(lines, len(required)):
        return None
    raise CrsError(
        f"{path}, line {closest.line + 1}: no column is named {missing}. "
        f"It has: {', '.join(closest.headings)[:200]}. The table needs: {needed}."
    )


def _merit(header: _Header) -> tuple[int, int]:
    """Rank headers by the columns named, then by width. Words between spaces may be a title, and lose."""
    return len(header.claims), 0 if header.separator == " " else len(header.headings)


def _required_places(
    header: _Header, required: Sequence[Column], columns: Sequence[Column]
) -> dict[str, int]:
    names = {column.name for column in required}
    return {
        column.instead_of or column.name: header.claims[column.name][0].place
        for column in reversed(columns)
        if column.name in header.claims and (column.instead_of or column.name) in names
    }


def _fits(below: list[str], separator: str, last_place: int) -> bool:
    """Tell whether the rows below split as the header does. Those below a title do not."""
    rows = _uncommented(below)
    return not rows or any(len(_split(line, separator)) > last_place for line in rows[:5])


def _uncommented(lines: list[str]) -> list[str]:
    return [line for line in lines if line.strip() and not _COMMENT.match(line)]


def _bare_separator(lines: list[str], width: int) -> str | None:
    """Return the separator of a table that begins with a row of `width` numbers."""
    first = next(iter(_uncommented(lines)), "")
    if width == 1 and "," in first:  # 2,5 is two columns sooner than one decimal number
        return None
    for separator in SEPARATORS:
        cells = _split(first, separator)
        if len(cells) == width and all(to_number(cell) is not None for cell in cells):
            return separator
    return None


def _without_header(path: Path, lines: list[str], required: Sequence[Column]) -> _Header:
    """Only a table with exactly the required columns can do without their names."""
    names = [column.name for column in required]
    separator = _bare_separator(lines, len(required))
    if separator is None:
        raise CrsError(
            f"{path}: no row names the columns {', '.join(names)}. Add one above the numbers, with a "
            "heading for every column."
        )
    warn(f"{path} has no header row. Its columns are taken as: {', '.join(names)}.")
    return _Header(-1, separator, names, find_claims(names, required))


def _rows(path: Path, lines: list[str], header: _Header) -> tuple[pd.DataFrame, dict[int, str]]:
    """Return the cells of the data rows, and what a row of units says of each place."""
    width = len(header.headings)
    named = [claims[0].place for claims in header.claims.values()]
    rows: dict[int, list[str]] = {}
    units: dict[int, str] = {}
    for number, line in enumerate(lines[header.line + 1 :], header.line + 2):
        cells = _split(line, header.separator)
        if not any(cells) or _COMMENT.match(line):
            continue
        row = ["" if cell.lower() in BLANKS else cell for cell in cells[:width]] + [""] * (width - len(cells))
        if not any(_is_value(row[place]) for place in named) and not _has_numbers(line):
            if not rows and any(squeezed(row[place]) in UNITS for place in named):
                units = {place: row[place].strip("()[] ") for place in named}
            elif line != lines[header.line] and not set(line) <= set("-=_|+: \t"):
                warn(f"{path}, line {number} holds no numbers, and is skipped.")
            continue
        if any(cells[width:]) or (header.separator == " " and len(cells) < width):
            raise CrsError(
                f"{path}, line {number} has {len(cells)} values for {width} columns. Give every column one "
                "heading. If commas are both separators and decimal marks, save the table with semicolons."
            )
        rows[number] = row
    if not rows:
        raise CrsError(f"{path} has a header but no rows of numbers.")
    return pd.DataFrame(list(rows.values()), index=list(rows), dtype=object), units


def _is_value(cell: str) -> bool:
    return to_number(cell) is not None or (bool(_LABEL.fullmatch(cell)) and squeezed(cell) not in UNITS)


def _has_numbers(line: str) -> bool:
    """Tell a data row that is mistyped, or split by another separator, from a remark."""
    return len(re.findall(r"\d", line)) > len(re.findall(r"[^\W\d_]", line))
