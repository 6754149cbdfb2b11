"""How the library speaks to its user: errors, warnings, and the values it derived."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

log = logging.getLogger("crs")
NAMED = 8  # shots or stations in one message

Aspect = Literal["stack", "velocity", "depth"]  # what the verdict judges apart


class CrsError(Exception):
    """A fault that the user can mend. The text names the file, the cause and the remedy."""


def warn(message: str) -> None:
    """Say that something was inferred, repaired or left out. The report repeats it."""
    log.warning("%s", message)


def doubt(aspect: Aspect, title: str, message: str) -> None:
    """Warn of something that makes a result unsure. The verdict takes it for a finding of this `title`."""
    log.warning("%s", message, extra={"doubt": (aspect, title, message)})


def derived(key: str, value: Any) -> None:
    """Record the value chosen for a config key that the user left open, such as `stack.window`."""
    log.info("%s = %s", key, value, extra={"derived": (key, value)})


def some_of(items: Sequence[str]) -> str:
    """The first few, for a message."""
    return ", ".join(items[:NAMED]) + (", ..." if len(items) > NAMED else "")


class Messages(NamedTuple):
    warnings: list[str]
    columns: dict[str, str]  # by each table's path, which column was taken as what


@contextmanager
def held_messages() -> Iterator[Messages]:
    """Collect what the library says instead of printing it."""
    held = Messages([], {})

    def hold(record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING and record.getMessage() not in held.warnings:
            held.warnings.append(record.getMessage())
        if account := getattr(record, "columns", None):
            held.columns.setdefault(*account)
        return False

    level = log.level
    log.setLevel(logging.INFO)
    log.addFilter(hold)
    try:
        yield held
    finally:
        log.removeFilter(hold)
        log.setLevel(level)


def rounded(value: float, digits: int) -> float:
    """Round to significant digits. A whole number prints without a point."""
    number = float(f"{value:.{digits}g}")
    return int(number) if number.is_integer() else number
