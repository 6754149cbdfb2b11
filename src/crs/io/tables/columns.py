"""Which column of a table means what, and the one rule for those that are left over.

A column is taken by its heading. Every other column is named in a warning. The table is refused if two
columns have the same claim to one meaning, or if an unused one seems to be a column that the table lacks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from crs.core.messages import CrsError
from crs.io.tables.headings import NUMBER, Quantity, known_unit, readings, squeezed, words
from crs.io.tables.text import to_number

# One slip in a word of five letters leaves this likeness. `static` and `station` have 0.77.
MISTYPED = 0.8


@dataclass(frozen=True)
class Column:
    """A column that a reader asks for. Lists of headings and of words are separated by spaces.

    Attributes:
        name: Its name in the result, and the heading with the best claim.
        quantity: What it measures.
        synonyms: Headings with the second-best claim.
        loose: Headings that mean this column only if there is no better one.
        instead_of: The name of a required column that this one can replace.
        hints: Words that show an unused heading to be this column. Only columns whose absence would change
            the result unnoticed have any.
        resembles: Tells the same from an unused column's cells, given the columns that were read.
        relative: Only its differences matter, so nothing is lost with a constant column.
        remedy: What to do about an unused column that seems to be this one, if renaming is not all.
    """

    name: str
    quantity: Quantity = NUMBER
    synonyms: str = ""
    loose: str = ""
    instead_of: str = ""
    hints: str = ""
    resembles: Callable[[pd.Series, pd.DataFrame], bool] | None = None
    relative: bool = False
    remedy: str = ""

    def spellings(self) -> list[list[str]]:
        """Return the headings without punctuation, grouped from the best claim to the weakest."""
        groups = (self.name.removesuffix("_ms"), self.synonyms, self.loose)
        return [[heading.replace("_", "") for heading in group.split()] for group in groups]


class Claim(NamedTuple):
    """A heading that names a column. The lowest `rank` has the best claim, and `place` counts from 0."""

    rank: int
    place: int
    spelling: str
    unit: str


def find_claims(headings: Sequence[str], columns: Sequence[Column]) -> dict[str, list[Claim]]:
    """Return the claims to each column that has any, the best first. A heading claims one column at most."""
    meanings: dict[str, tuple[int, str]] = {}
    for column in columns:
        for rank, spellings in enumerate(column.spellings()):
            for spelling in spellings:
                meanings[spelling] = min(meanings.get(spelling, (rank, column.name)), (rank, column.name))
    claims: dict[str, list[Claim]] = {}
    for place, heading in enumerate(headings):
        ways = list(readings(heading))
        if reading := next((way for way in ways if way.name in meanings), None):
            rank, name = meanings[reading.name]
            has_filler = reading.name != ways[0].name and reading.unit == ways[0].unit
            claim = Claim(max(rank, has_filler), place, reading.name, reading.unit)
            claims.setdefault(name, []).append(claim)
    return {name: sorted(found) for name, found in claims.items()}


def refuse_ambiguous(
    path: Path, name: str, claims: list[Claim], headings: list[str], cells: pd.DataFrame
) -> None:
    """Refuse a second column whose claim is as good as the first's, unless it says the same."""
    best, *others = claims
    for other in others:
        units = {known_unit(best.unit), known_unit(other.unit)}
        is_converted = other.spelling == best.spelling and len(units - {None}) == 2
        if other.rank == best.rank and not is_converted and not cells[other.place].equals(cells[best.place]):
            raise CrsError(
                f"{path}: two columns could be `{name}`, {quoted(headings, best.place)} and "
                f"{quoted(headings, other.place)}, and they differ. Keep one, under the heading `{name}`."
            )


def refuse_lookalikes(
    path: Path, lacking: Column, headings: list[str], unused: pd.DataFrame, table: pd.DataFrame
) -> None:
    """Refuse an unused column that seems to be `lacking`. `table` has the columns that were read."""
    for place, cells in unused.items():
        is_constant = cells[cells != ""].nunique() == 1
        if lacking.relative and is_constant:
            continue
        by_heading = _hints_at(headings[place], lacking) and not _is_zero(cells)
        if by_heading or (lacking.resembles and lacking.resembles(cells, table)):
            remedy = lacking.remedy or f"Name it `{lacking.name}` if it is that, or else delete it."
            raise CrsError(
                f"{path} has no `{lacking.name}` column, but has {quoted(headings, place)}, which cannot be "
                f"left out without changing the meaning. {remedy}"
            )


def refuse_unit_column(path: Path, column: Column, headings: list[str], unused: pd.DataFrame) -> None:
    """Refuse a column of units that gives `column`, whose heading names none, another than the default."""
    for place, cells in unused.items():
        if {"unit", "units", "uom"} & set(words(headings[place])):
            for cell in cells.unique():
                if column.quantity.units.get(squeezed(cell), 1) != 1:
                    raise CrsError(
                        f"{path}: {quoted(headings, place)} says {cell}, but units are read only from "
                        f"headings. Write it there, as in `{column.name.removesuffix('_ms')} ({cell})`."
                    )


def quoted(headings: list[str], place: int) -> str:
    return f"`{headings[place][:40]}`" if headings[place] else f"column {place + 1} (no heading)"


def _hints_at(heading: str, column: Column) -> bool:
    if not column.hints:
        return False
    if set(words(heading)) & set(column.hints.split()):
        return True
    name, synonyms, _ = column.spellings()
    return any(get_close_matches(way.name, name + synonyms, cutoff=MISTYPED) for way in readings(heading))


def _is_zero(cells: pd.Series) -> bool:
    return all(not cell or to_number(cell) == 0 for cell in cells.unique())
