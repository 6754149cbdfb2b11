"""Every setting of a run, and where its value came from."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

MOST_ITEMS = 12  # of a list, such as the names of shot files


class Setting(NamedTuple):
    key: str
    value: str
    origin: str  # config, derived or default
    description: str


def settings(section: BaseModel, derived: Mapping[str, Any], prefix: str = "") -> Iterator[Setting]:
    for name, field in type(section).model_fields.items():
        key, value = prefix + name, getattr(section, name)
        if isinstance(value, BaseModel):
            if field.default is None:  # a step that is off unless it is named
                yield Setting(key, "on", "config", field.description or "")
            yield from settings(value, derived, f"{key}.")
        elif value is None and key in derived:
            yield Setting(key, as_text(derived[key], digits=4), "derived", field.description or "")
        else:
            yield Setting(
                key,
                as_text(value),
                "default" if value == field.get_default(call_default_factory=True) else "config",
                field.description or "",
            )


def as_text(value: Any, digits: int = 12) -> str:
    """As it would be written in the config."""
    match value:
        case None:
            return "not set"
        case bool():
            return str(value).lower()
        case float():
            return f"{float(f'{value:.{digits}g}'):.12g}"
        case BaseModel():
            pairs = value.model_dump(exclude_defaults=True).items()
            return "{" + ", ".join(f"{key}: {as_text(item)}" for key, item in pairs) + "}"
        case [Path() as only]:
            return str(only)
        case list() | tuple():
            more = [f"… {len(value) - MOST_ITEMS:,} more"] * (len(value) > MOST_ITEMS)
            return "[" + ", ".join([as_text(item, digits) for item in value[:MOST_ITEMS]] + more) + "]"
    return str(value)
