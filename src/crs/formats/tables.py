"""One reader for every table that users supply."""

import csv
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.config.base import check_velocity
from crs.core.messages import CrsError, warn
from crs.formats.store import check_version
from crs.formats.text import decimal_mark, is_ambiguous, read_lines, to_number

SEPARATORS = ("\t", ";", ",", "|", " ")
HEADER_SEARCH = 100  # lines
# Other names of columns, which hold wherever a table is asked for the first.
ALIASES = {
    "elevation": ("z", "elev", "height", "altitude"),
    "easting": ("east",),
    "northing": ("north",),
    "velocity": ("v", "v0", "vel", "speed"),
    "shot": ("ffid", "record", "shot_number", "shot_no", "shot_id"),
    "station": ("receiver", "stn", "station_number", "station_no", "station_id"),
}
# Units that a column's heading may carry, in metres and seconds.
UNITS = {
    "m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1e3, "cm": 1e-2, "ft": 0.3048, "feet": 0.3048,
    "s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3, "m/s": 1.0, "km/s": 1e3, "ft/s": 0.3048, "m/ms": 1e3,
    "1/m": 1.0, "1/km": 1e-3, "deg": 1.0, "degrees": 1.0, "°": 1.0, "rad": 180 / np.pi,
}  # fmt: skip
BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_COMMENT = re.compile(r"\s*#(?!#+[,;\t]|(DIV/0|VALUE|REF|NUM|NULL)!|NAME\?|N/A)")  # not a spreadsheet's error


class _Header(NamedTuple):
    line: int  # from 0; -1 if the table has none
    separator: str
    places: dict[str, int]
    units: dict[str, str]
    width: int


def read_table(
    path: str | os.PathLike,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Mapping[str, Sequence[str]] | None = None,
    text: Sequence[str] = (),
) -> pd.DataFrame:
    """The `required` columns, and those of `optional` that are there, indexed by line number.

    Columns are floats, but those in `text` are lower-case words. Empty optional cells are NaN. A heading with
    a unit, such as `x (ft)`, is converted to SI, or to milliseconds if the name ends in `_ms`;
    `attrs["units"]` lists those columns. `attrs["headings"]` has the name under which each was found.
    """
    path = Path(path)
    lines = _join_quoted(read_lines(path))
    names = {
        name: [name, *(aliases or {}).get(name, ()), *ALIASES.get(name, ())]
        for name in (*required, *optional, "format_version")
    }
    header = _find_header(path, lines, names, required) or _without_header(path, lines, required)
    cells = _cells(path, lines, header)
    mark = _decimal_mark(path, cells.drop(columns=list(text), errors="ignore"), header.separator)
    table = pd.DataFrame(index=cells.index)
    for name in cells:
        if name in required and (blank := cells[name].str.lower().isin(BLANKS)).any():
            raise CrsError(
                f"{path}, line {blank.idxmax()}: `{name}` is empty. Fill it in, or delete the line."
            )
        if name in text:
            table[name] = cells[name].str.lower()
        else:
            table[name] = _numbers(path, cells[name], mark) * _scale(path, name, header.units.get(name))
    if "format_version" in table:
        check_version(path, int(table.pop("format_version").fillna(1).max()))
    headings = _split(lines[header.line], header.separator)
    table.attrs["units"] = sorted(header.units)
    table.attrs["headings"] = {
        name: _heading(headings[at])[0] for name, at in header.places.items() if header.line >= 0
    }
    return table


def near_surface_velocity(
    setting: float | Sequence[Sequence[float]] | os.PathLike | str, x: np.ndarray
) -> np.ndarray:
    """m/s at `x`, from a number, pairs of x and velocity, or a table file. Constant beyond the ends."""
    if isinstance(setting, int | float):
        return np.full(np.shape(x), float(setting))
    pairs = (
        _velocity_table(Path(setting)) if isinstance(setting, str | os.PathLike) else np.array(setting, float)
    )
    if len(pairs) > 1 and np.size(x) > 1 and (pairs[0, 0] > np.max(x) or pairs[-1, 0] < np.min(x)):
        raise CrsError(
            f"`near_surface_velocity` is given for x = {pairs[0, 0]:g} to {pairs[-1, 0]:g} m, but the line "
            f"covers {np.min(x):g} to {np.max(x):g} m. Give x in metres along the line, not as a map "
            "coordinate."
        )
    return np.interp(x, pairs[:, 0], pairs[:, 1])


def _velocity_table(path: Path) -> np.ndarray:
    table = read_table(path, ["x", "velocity"], aliases={"x": ["distance", "position"]}).drop_duplicates()
    for line, velocity in table["velocity"].items():
        try:
            check_velocity(velocity)
        except ValueError as error:
            raise CrsError(f"{path}, line {line}: {error}.") from None
    if (twice := table["x"].duplicated()).any():
        raise CrsError(f"{path}, line {twice.idxmax()}: this x has another velocity above. Keep one of them.")
    return table.sort_values("x")[["x", "velocity"]].to_numpy()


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


def _heading(cell: str) -> tuple[str, str | None]:
    """`Source Depth (ft)` and `source_depth_ft` are both source_depth, in ft."""
    name, unit = cell.lower().lstrip("#%! "), None
    if bracket := re.fullmatch(r"(.*?)[(\[](.*)[)\]]", name):
        name, unit = bracket[1], bracket[2].replace(" ", "")
    elif (suffix := re.fullmatch(r"(.+?)(?: in |[ _,/]+)(\S+)", name)) and suffix[2] in UNITS:
        name, unit = suffix[1], suffix[2]
    words = re.findall(r"[^\W_]+", name)
    if unit is None and len(words) > 1 and words[-1] in UNITS:
        unit = words.pop()
    return "_".join(words), unit


def _find_header(
    path: Path, lines: list[str], names: dict[str, list[str]], required: Sequence[str]
) -> _Header | None:
    closest: tuple[int, list[str], list[str]] = (0, [], list(required))
    for number, line in enumerate(lines[:HEADER_SEARCH]):
        for separator in SEPARATORS:
            cells = _split(line.lstrip("#%! ") if separator == " " else line, separator)
            headings = [_heading(cell) for cell in cells]
            places = _places([name.replace("_", "") for name, _ in headings], names)
            missing = [name for name in required if name not in places]
            if not missing and _fits(lines[number + 1 :], separator, places, required):
                _check_unique(path, number, headings, places)
                units = {name: unit for name, at in places.items() if (unit := headings[at][1])}
                return _Header(number, separator, places, units, len(cells))
            if 0 < len(missing) < len(closest[2]):
                closest = (number, cells, missing)
    number, cells, missing = closest
    if cells and not re.search(r"[,;\t|]", "".join(cells)):
        raise CrsError(
            f"{path}, line {number + 1}: no column is named {' or '.join(f'`{name}`' for name in missing)}. "
            f"It has: {', '.join(cells)[:200]}. The table needs: {', '.join(required)}."
        )
    return None


def _fits(below: list[str], separator: str, places: dict[str, int], required: Sequence[str]) -> bool:
    """A title can hold the columns' names too, but the rows below it are not split as it is."""
    rows = [line for line in below[:HEADER_SEARCH] if line.strip() and not _COMMENT.match(line)]
    last = max(places[name] for name in required)
    return not rows or any(len(_split(line, separator)) > last for line in rows[:5])


def _places(headings: list[str], names: dict[str, list[str]]) -> dict[str, int]:
    places: dict[str, int] = {}
    for rank in range(max(map(len, names.values()))):  # a column's own name beats another's alias
        for name, spellings in names.items():
            spelling = _heading(spellings[rank])[0].replace("_", "") if rank < len(spellings) else None
            if (
                name not in places
                and spelling in headings
                and headings.index(spelling) not in places.values()
            ):
                places[name] = headings.index(spelling)
    return {name: places[name] for name in names if name in places}


def _check_unique(path: Path, line: int, headings: list[tuple], places: dict[str, int]) -> None:
    for name, at in places.items():
        if headings.count(headings[at]) > 1:
            raise CrsError(f"{path}, line {line + 1}: two columns are named `{name}`. Rename or delete one.")


def _without_header(path: Path, lines: list[str], required: Sequence[str]) -> _Header:
    """Only a table with exactly the required columns can do without their names."""
    rows = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    for separator in SEPARATORS:
        cells = _split(rows[0] if rows else "", separator)
        if len(cells) == len(required) and all(to_number(cell) is not None for cell in cells):
            warn(f"{path} has no header row. Its columns are taken as: {', '.join(required)}.")
            return _Header(-1, separator, {name: n for n, name in enumerate(required)}, {}, len(cells))
    raise CrsError(f"{path}: no row names the columns {', '.join(required)}. Add one above the numbers.")


def _cells(path: Path, lines: list[str], header: _Header) -> pd.DataFrame:
    """The wanted cells of the data rows. A row of units below the header is noted in `header.units`."""
    rows: dict[int, list[str]] = {}
    for number, line in enumerate(lines[header.line + 1 :], header.line + 2):
        cells = _split(line, header.separator)
        if not any(cells) or _COMMENT.match(line):
            continue
        row = {name: cells[at] if at < len(cells) else "" for name, at in header.places.items()}
        if not any(to_number(cell) is not None for cell in row.values()) and not _has_numbers(line):
            units = {name: cell.lower().strip("()[] ") for name, cell in row.items()}
            if not rows and any(unit in UNITS for unit in units.values()):
                header.units.update({name: unit for name, unit in units.items() if unit in UNITS})
            elif line != lines[header.line] and not set(line) <= set("-=_|+: \t"):
                warn(f"{path}, line {number} holds no numbers, and is skipped.")
            continue
        if any(cells[header.width :]) or (header.separator == " " and len(cells) < header.width):
            raise CrsError(
                f"{path}, line {number} has {len(cells)} values for {header.width} columns. If commas are "
                "both separators and decimal marks, save the table with semicolons."
            )
        rows[number] = list(row.values())
    if not rows:
        raise CrsError(f"{path} has a header but no rows of numbers.")
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=list(header.places), dtype=object)


def _has_numbers(line: str) -> bool:
    """Tells a data row that is mistyped, or split by another separator, from a remark."""
    return len(re.findall(r"\d", line)) > len(re.findall(r"[^\W\d_]", line))


def _decimal_mark(path: Path, cells: pd.DataFrame, separator: str) -> str:
    """What the table's other numbers say about those like 1,234."""
    doubtful = [
        (line, name, cell) for name in cells for line, cell in cells[name].items() if is_ambiguous(cell)
    ]
    if not doubtful:
        return "."
    marks = {decimal_mark(cell) for cell in pd.unique(cells.to_numpy().ravel())} - {None}
    if len(marks) == 1:
        return str(marks.pop())
    whole = {name for name in cells if cells[name].str.fullmatch(r"[-+]?\d{2,3}").any()}
    for line, name, cell in doubtful:
        if "," in cell or marks or (separator in ";\t" and name in whole):
            raise CrsError(
                f"{path}, line {line}: `{name}` is {cell}, which can mean {to_number(cell, cell[-4]):g} or "
                f"{re.sub('[.,]', '', cell)}. Save the table without thousands separators and with one more "
                "decimal."
            )
    return "."


def _numbers(path: Path, cells: pd.Series, mark: str) -> np.ndarray:
    values = {cell: np.nan if cell.lower() in BLANKS else to_number(cell, mark) for cell in cells.unique()}
    for cell, value in values.items():
        if value is None:
            line = (cells == cell).idxmax()
            raise CrsError(f"{path}, line {line}: `{cells.name}` is {cell[:40]!r}, which is not a number.")
    return cells.map(values).to_numpy(float)


def _scale(path: Path, name: str, unit: str | None) -> float:
    if unit is None:
        return 1.0
    if unit not in UNITS:
        warn(f"{path}: ({unit}) in the heading of `{name}` is not a known unit, and is ignored.")
        return 1.0
    return UNITS[unit] / (1e-3 if name.endswith("_ms") else 1.0)
