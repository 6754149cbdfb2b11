"""One reader for every table that users supply."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from crs.config.base import check_velocity
from crs.core.messages import CrsError, log, warn
from crs.io.store.files import check_version
from crs.io.tables.columns import Column, quoted, refuse_ambiguous, refuse_lookalikes, refuse_unit_column
from crs.io.tables.headings import LABEL, LENGTH, NAME, SPEED, WORD, known_unit
from crs.io.tables.sheet import VERSION, Sheet, read_sheet
from crs.io.tables.text import decimal_mark, is_ambiguous, to_number

DISTANCE = Column("x", LENGTH, "distance position", "chainage dist pos")
VELOCITY = Column("velocity", SPEED, "v v0 vel speed", "vp p_velocity")
_PREFIXED = re.compile(r"([^\W\d_]+)[-_ .#]*(\d+(?:[.,]\d+)?)")


def read_table(
    path: str | os.PathLike, required: Sequence[Column], optional: Sequence[Column] = (), own: str = ""
) -> pd.DataFrame:
    """Read the `required` columns, and those of `optional` that are there. See `take_columns`."""
    return take_columns(read_sheet(Path(path), required, optional), required, optional, own)


def take_columns(
    sheet: Sheet, required: Sequence[Column], optional: Sequence[Column] = (), own: str = ""
) -> pd.DataFrame:
    """Convert the wanted columns, and account for all others by the rule in `crs.io.tables.columns`.

    Args:
        sheet: The table as text.
        required: Columns that have a value in every row.
        optional: Columns that may be absent. Their empty cells are NaN, and one that is all empty is absent.
        own: Further headings that the workflow writes in such a table. There they earn no warning.

    Returns:
        Floats in each quantity's default unit, or words in lower case, indexed by line number.
        `attrs["unused"]` lists the columns that were warned of.
    """
    is_own = _check_version(sheet)
    named = [column for column in (*required, *optional) if column.name in sheet.claims]
    taken = [column for column in named if column in required or sheet.has(column)]
    for column in named:
        refuse_ambiguous(sheet.path, column.name, sheet.claims[column.name], sheet.headings, sheet.cells)
    for column in required:
        refuse_blanks(sheet.path, column.name, sheet.text(column) == "")
    table = _convert(sheet, taken)

    expected = own.split() if is_own else []
    unused = _unused(sheet, taken, expected)
    for column in optional:
        if column not in named:
            refuse_lookalikes(sheet.path, column, sheet.headings, unused, table)
    for column in taken:
        if not sheet.claim(column).unit:
            refuse_unit_column(sheet.path, column, sheet.headings, unused)
    table.attrs["unused"] = [quoted(sheet.headings, place) for place in unused]
    _report(sheet, taken, table.attrs["unused"])
    return table


def refuse_rows(path: Path, wrong: pd.Series, fault: str) -> None:
    """Refuse a table in which any row is `wrong`, and name the first. The index holds line numbers."""
    if wrong.any():
        raise CrsError(f"{path}, line {wrong.idxmax()}: {fault}")


def refuse_blanks(path: Path, name: str, blank: pd.Series) -> None:
    """Refuse a column with empty cells. Deleting a row is never advised: it can move all later channels."""
    refuse_rows(path, blank, f"`{name}` is empty. Fill it in.")


def refuse_fractions(path: Path, table: pd.DataFrame, columns: Sequence[Column]) -> None:
    """Refuse values in these columns that a trace header could not hold."""
    for name, values in table.filter([column.name for column in columns]).fillna(0).items():
        wrong = (values % 1 != 0) | (values.abs() >= 2**31)
        refuse_rows(path, wrong, f"`{name}` must be a whole number below 2,147,483,648.")


def near_surface_velocity(
    setting: float | Sequence[Sequence[float]] | os.PathLike | str, x: np.ndarray
) -> np.ndarray:
    """Interpolate m/s at `x` from a number, pairs of x and velocity, or a table file."""
    if isinstance(setting, int | float):
        return np.full(np.shape(x), float(setting))
    if isinstance(setting, str | os.PathLike):
        pairs = _velocity_table(Path(setting))
    else:
        pairs = np.array(setting, float)
    if len(pairs) > 1 and np.size(x) > 1 and (pairs[0, 0] > np.max(x) or pairs[-1, 0] < np.min(x)):
        raise CrsError(
            f"`near_surface_velocity` is given for x = {pairs[0, 0]:g} to {pairs[-1, 0]:g} m, but the line "
            f"covers {np.min(x):g} to {np.max(x):g} m. Give x in metres along the line, not as a map "
            "coordinate."
        )
    return np.interp(x, pairs[:, 0], pairs[:, 1])


def _velocity_table(path: Path) -> np.ndarray:
    table = read_table(path, [DISTANCE, VELOCITY]).drop_duplicates()
    refuse_velocities(path, table, ["x"])
    return table.sort_values("x")[["x", "velocity"]].to_numpy()


def refuse_unseismic(path: Path, velocities: pd.Series) -> None:
    """Refuse a velocity outside the seismic range. The index holds line numbers."""
    for line, velocity in velocities.drop_duplicates().items():
        try:
            check_velocity(velocity)
        except ValueError as error:
            raise CrsError(f"{path}, line {line}: {error}.") from None


def refuse_velocities(path: Path, table: pd.DataFrame, place: list[str]) -> None:
    """Refuse a `velocity` outside the seismic range, and two at one value of the columns `place`."""
    refuse_unseismic(path, table["velocity"])
    name = " and ".join(place)
    refuse_rows(path, table.duplicated(place), f"this {name} has another velocity above. Keep one of them.")


def _check_version(sheet: Sheet) -> bool:
    """Tell whether the workflow wrote the table, and refuse one from a later release."""
    if not sheet.has(VERSION):
        return False
    check_version(sheet.path, int(np.nanmax(_numbers(sheet.path, sheet.text(VERSION), "."))))
    return True


def _unused(sheet: Sheet, taken: Sequence[Column], expected: Sequence[str]) -> pd.DataFrame:
    """Return the cells of the columns that hold anything, and are neither taken nor expected."""
    used = {sheet.claim(column).place for column in (*taken, VERSION) if column.name in sheet.claims}
    places = [
        place
        for place, heading in enumerate(sheet.headings)
        if place not in used and heading not in expected and sheet.cells[place].ne("").any()
    ]
    return sheet.cells[places]


def _report(sheet: Sheet, taken: Sequence[Column], unused: Sequence[str]) -> None:
    """Log which column was taken as what, and warn of the others."""
    meanings = []
    for column in taken:
        heading = sheet.heading(column)
        meanings.append(f"`{heading}`" if heading == column.name else f"`{heading}` as {column.name}")
    account = ", ".join(meanings)
    log.info("%s: read %s.", sheet.path, account, extra={"columns": (str(sheet.path), account)})
    if unused:
        verb = "is" if len(unused) == 1 else "are"
        warn(f"{sheet.path}: {', '.join(unused)} {verb} not used. The columns read are {account}.")


def _convert(sheet: Sheet, columns: Sequence[Column]) -> pd.DataFrame:
    cells = pd.DataFrame({column.name: sheet.text(column) for column in columns})
    for column in columns:
        if column.quantity == LABEL:
            cells[column.name] = _without_prefix(sheet.path, cells[column.name])
    numeric = [column.name for column in columns if column.quantity not in (WORD, NAME)]
    mark = _decimal_mark(sheet.path, cells[numeric], sheet.separator)
    table = pd.DataFrame(index=cells.index)
    for column in columns:
        if column.quantity == WORD:
            table[column.name] = cells[column.name].str.lower()
        elif column.quantity == NAME:
            table[column.name] = cells[column.name]
        else:
            table[column.name] = _numbers(sheet.path, cells[column.name], mark) * _scale(sheet, column)
    return table


def _without_prefix(path: Path, cells: pd.Series) -> pd.Series:
    """G1 and G2 are stations 1 and 2. A1 and B1 are not both station 1, so all must share their letters."""
    labels = {cell: _PREFIXED.fullmatch(cell) for cell in cells.unique() if cell}
    matches = {cell: match for cell, match in labels.items() if match}
    if not matches or len(matches) < len(labels):
        return cells
    prefixes = cells.map({cell: match[1].lower() for cell, match in matches.items()}).dropna()
    if (other := prefixes != prefixes.iloc[0]).any():
        raise CrsError(
            f"{path}, line {other.idxmax()}: `{cells.name}` is {cells[other.idxmax()]}, with other letters "
            f"than {cells[prefixes.index[0]]} above, so their order is not known. Use plain numbers."
        )
    return cells.map({"": ""} | {cell: match[2] for cell, match in matches.items()})


def _decimal_mark(path: Path, cells: pd.DataFrame, separator: str) -> str:
    """Infer from the table's other numbers how to read those like 1,234."""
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
    values = {cell: to_number(cell, mark) if cell else np.nan for cell in cells.unique()}
    for cell, value in values.items():
        if value is None:
            line = (cells == cell).idxmax()
            raise CrsError(f"{path}, line {line}: `{cells.name}` is {cell[:40]!r}, which is not a number.")
    return cells.map(values).to_numpy(float)


def _scale(sheet: Sheet, column: Column) -> float:
    """Return the size of the unit in a column's heading, in the default unit of its quantity."""
    written = sheet.claim(column).unit
    if not written:
        return 1.0
    unit = known_unit(written)
    quantity = column.quantity
    if unit is None or not quantity.units:
        warn(f"{sheet.path}: ({written}) is not a known unit of `{column.name}`, and is ignored.")
        return 1.0
    if unit not in quantity.units:
        raise CrsError(
            f"{sheet.path}: `{column.name}` cannot be in {written}. Give it in {quantity.default}."
        )
    return quantity.units[unit]
