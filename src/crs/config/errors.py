"""pydantic's findings in plain words: one line for each key that is wrong."""

import re
import reprlib
from collections.abc import Iterator
from difflib import get_close_matches
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from crs.config import Config

NUMBER_WITH_EXTRAS = re.compile(r"[-+\u2212]?\d[\d., ']*([a-zA-Z°%]{1,4}(/s)?)?")


def all_keys(model: type[BaseModel] = Config, prefix: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Yield every section and key, such as ("stack",) and ("stack", "search")."""
    for name, field in model.model_fields.items():
        yield (*prefix, name)
        if section := section_of(field.annotation):
            yield from all_keys(section, (*prefix, name))


def section_of(annotation: object) -> type[BaseModel] | None:
    kinds = (annotation, *get_args(annotation))
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def explain(error: ValidationError) -> list[str]:
    """A key that takes several forms fails once for each, so report the form that the value is most like."""
    keys = set(all_keys())
    by_key: dict[tuple, list] = {}
    for finding in error.errors():
        place = tuple(finding["loc"])
        key = max((place[:n] for n in range(len(place) + 1) if place[:n] in keys), key=len, default=())
        unknown = finding["type"] in ("extra_forbidden", "invalid_key")
        by_key.setdefault((*key, place[-1]) if unknown else key, []).append(finding)
    lines = {}
    for key, findings in by_key.items():
        best = max(findings, key=lambda f: (len(f["loc"]), not f["type"].endswith(("_type", "_parsing"))))
        lines[key] = _wrong_value(key, best) if key in keys or not key else _unknown_key(key, keys)
    return [lines[key] for key in sorted(lines, key=keys.__contains__)]


def _unknown_key(key: tuple, keys: set[tuple[str, ...]]) -> str:
    name = str(key[-1])
    beside = sorted(other[-1] for other in keys if other[:-1] == key[:-1])
    elsewhere = sorted(other for other in keys if name in (other[-1], ".".join(other)))
    cutoff = 0.85 if elsewhere else 0.6
    if close := get_close_matches(name.lower(), beside, 1, cutoff):
        advice = f"Did you mean `{close[0]}`?"
    elif elsewhere:
        places = [
            f"indented under `{other[-2]}:`" if other[:-1] else "at the top level" for other in elsewhere
        ]
        advice = f"`{elsewhere[0][-1]}` belongs {' or '.join(places)}."
    else:
        advice = f"The keys here are {', '.join(beside)}."
    return f"`{'.'.join(map(str, key))}` is not a key. {advice}"


def _wrong_value(key: tuple, finding: ErrorDetails) -> str:
    name, value, kind = f"`{'.'.join(key) or 'config'}`", finding["input"], finding["type"]
    if kind == "missing":
        return f"{name} is missing." if finding["loc"] == key else f"{name}: {value} has too few numbers."
    if kind == "model_type":
        return (
            f"{name} is a section, not {reprlib.repr(value)}. Indent its keys under it, each as `key: value`."
        )
    if kind == "value_error":
        text = finding["msg"].removeprefix("Value error, ").rstrip(".")
    else:
        wanted = re.sub(r", unable to .*| after validation| for <class .*|valid ", "", finding["msg"])
        wanted = re.sub(r"^(Input|Tuple|List|String|Value)", "it", wanted).replace("tuple", "list")
        text = f"{reprlib.repr(value)} does not fit: {wanted}"
    if isinstance(value, str) and NUMBER_WITH_EXTRAS.fullmatch(value):
        text += ". Write numbers with a decimal point, and without units or separators"
    return f"{name}: {text}."
