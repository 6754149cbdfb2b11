"""What the header records of an SPS file declare: its revision and its units."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from crs.core.messages import CrsError, warn
from crs.geometry.nulls import FOOT
from crs.io.tables.headings import SURVEY_FOOT

# The first pattern that matches holds. Rev 0 calls itself SPS001, and is followed by a date.
REVISION_PATTERNS = {
    r"SPS ?001\b": "0",
    r"(?<![\d.])2[.,]10?(?!\.?\d)|SPS ?0?21\b": "2.1",
    r"(?<![\d.])0+(\.0)?(?!\.?\d)": "0",
}
_FEET = r"\b(FEET|FOOT|FT)\b"
UNIT_PATTERNS = {
    rf"\b(U\.? ?S|SURVEY|AMERICAN)\b.*{_FEET}|{_FEET}.*\bUS\b|\b(USFT|FTUS)\b": SURVEY_FOOT,
    _FEET: FOOT,
    r"\b(YARDS?|YD)\b": 3 * FOOT,
    r"\b(METRES?|METERS?|METRIC|METROS?|M)\b": 1.0,
}
SAME_UNIT = 1e-3  # relative: the feet of all countries agree to this, also where rounded to 0.305 m
_HEADER = re.compile(r"H(\d{2,3})(?!\d)(.*)")
# The words of the labels. Not every writer keeps them to columns 5 to 32, so values are not cut by column.
_RECORD_LABEL = re.compile(
    r"^(?:\W*(?:SPS(?= FORMAT)|FORMAT|VERSION|NUM(?:BER)?|DESCRIPTION|OF|GRID|UNITS?|CONVERSION|FACTOR"
    r"|TO MET(?:RE|ER)S?|VERTICAL|HEIGHT|ELEVATION)\b(?:\.(?!\d))?)*[\s:=]*"
)
_VERTICAL_UNITS = re.compile(r"(VERTICAL|HEIGHT|ELEVATION) UNIT")


class Declaration(NamedTuple):
    """The revision, and the units of coordinates and of heights in metres. None is not declared."""

    revision: str | None
    unit: float | None
    vertical_unit: float | None


def read_declaration(path: Path, lines: Sequence[str], unit: float | None) -> Declaration:
    """Read H00, H20 and H201. `unit` is that of `input.units`, which overrules the file."""
    values: dict[str, str] = {}
    for line in lines:
        if (record := _HEADER.match(line.strip().upper())) and not record[1].startswith("26"):  # a remark
            code = "vertical" if _VERTICAL_UNITS.search(record[2]) else record[1].ljust(3, "0")
            value = _RECORD_LABEL.sub("", record[2].replace("_", " ")).strip(" ;,\t")
            if value not in ("", "N/A", "NA"):
                values.setdefault(code, value)
    revision = _revision(path, values.get("000"))
    vertical = _named_unit(path, "the vertical unit", values.get("vertical"))
    named = _named_unit(path, "the grid unit (H20)", values.get("200"))
    factor = _factor(path, values.get("201"), named)
    if named and factor and not _same(named, factor):
        if unit is None:
            raise CrsError(
                f"{path}: H20 gives the unit as {values['200']}, but H201 gives {factor:g} m to the unit. "
                "Correct one of them, or set `input.units`."
            )
        return Declaration(revision, unit, unit)
    if unit is None:
        return Declaration(revision, factor or named, vertical)
    return Declaration(revision, _overruled(path, factor or named, unit), _overruled(path, vertical, unit))


def _revision(path: Path, value: str | None) -> str | None:
    if value is None:
        return None
    revision = next((name for pattern, name in REVISION_PATTERNS.items() if re.search(pattern, value)), None)
    if revision is None:
        warn(f"{path}: H00 gives the unknown revision {value!r}. The records' columns decide it instead.")
    return revision


def _named_unit(path: Path, what: str, value: str | None) -> float | None:
    if value is None:
        return None
    size = next((size for pattern, size in UNIT_PATTERNS.items() if re.search(pattern, value)), None)
    if size is None:
        warn(
            f"{path}: {what} is {value!r}, which is not known. Lengths are taken as metres, unless H201, "
            "another SPS file or `input.units` says otherwise."
        )
    return size


def _factor(path: Path, value: str | None, named: float | None) -> float | None:
    """Return the factor of H201, in metres per unit. `named` is the unit of H20."""
    if value is None:
        return None
    number = re.match(r"\d*[.,]?\d+(E[-+]?\d\d?)?", value)
    factor = float(number[0].replace(",", ".")) if number else 0.0
    if factor == 0:
        warn(f"{path}: the factor to metres (H201) is {value!r}, which is no such factor, and is ignored.")
        return None
    if named and (_same(1 / factor, named) or round(named, 4) == factor or round(named, 3) == factor):
        return named  # the factor is the other way round, or has too few digits for map coordinates
    if not named and not any(_same(factor, size) for size in UNIT_PATTERNS.values()):
        warn(f"{path}: H201 gives {factor:g} m to the unit, which is no known unit. It is applied as given.")
    return factor


def _overruled(path: Path, declared: float | None, unit: float) -> float | None:
    """Return the configured unit, or the declared one where that says which foot is meant."""
    if declared is None or _same(declared, unit):
        return declared
    warn(f"{path} declares a unit of {declared:g} m, but `input.units` overrules it.")
    return unit


def _same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=SAME_UNIT)
