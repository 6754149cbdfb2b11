"""Text and numbers as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from crs.core.limits import MAX_TABLE_BYTES
from crs.core.messages import CrsError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | dict.fromkeys("\ufeff\u200b\x1a")
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '.,])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")


def read_lines(path: Path) -> list[str]:
    """Read text in any Unicode encoding or code page, with any line ends.

    Only digits and ASCII names matter in the files read here, and code pages agree on those.
    """
    try:
        if (size := path.stat().st_size) > MAX_TABLE_BYTES:
            raise CrsError(f"{path} has {size:,} bytes; the limit for a table is {MAX_TABLE_BYTES:,}.")
        content = path.read_bytes()
    except OSError as error:
        raise CrsError(f"{path} cannot be read: {error.strerror}.") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise CrsError(f"{path} is a spreadsheet workbook or an archive. Save the sheet as CSV.")
    text = _decode(content).translate(_PLAIN).rstrip("\0")
    if "\0" in text:
        raise CrsError(f"{path} is not a text file. Save the table as CSV.")
    if not text.strip():
        raise CrsError(f"{path} is empty.")
    return re.split(r"\r\r\n|\r\n|\r|\n", text)


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    even, odd = content[0:400:2], content[1:400:2]
    if encoding == "utf-8" and max(even.count(0), odd.count(0)) > len(even) / 2:
        encoding = "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def is_ambiguous(cell: str) -> bool:
    """1,234 and 1.234 can each be a little over one or a little over a thousand."""
    return _AMBIGUOUS.fullmatch(cell) is not None


def decimal_mark(cell: str) -> str | None:
    """Return the decimal mark that a number shows beyond doubt, by using it or by grouping with the other."""
    if is_ambiguous(cell):
        return None
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[2] or {",": ".", ".": ","}.get(grouped[1])
    return next((mark for mark in ".," if mark in cell and _NUMBER.fullmatch(cell.replace(",", "."))), None)


def to_number(cell: str, mark: str = ".") -> float | None:
    """Return None if the cell is no number. `mark` is the decimal mark, where the cell leaves that open."""
    if is_ambiguous(cell):
        cell = cell.replace(mark, ".") if mark in cell else re.sub("[.,]", "", cell)
    elif grouped := _GROUPED.fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    cell = cell.replace(",", ".")
    return float(cell) if _NUMBER.fullmatch(cell) and abs(float(cell)) < 1e300 else None
