"""A program written for a release keeps working. Later releases may add what is optional, and no more."""

from pathlib import Path

import pytest
import yaml
from released.surface import PARTS, RELEASES

RELEASED = {
    release: yaml.safe_load((Path(__file__).parent / f"surface-{release}.yaml").read_text("utf-8"))
    for release in RELEASES
}


def breaches(released, present, place=""):
    """Each way in which `present` would break a program written for `released`."""
    if isinstance(released, list) and not place.endswith("default"):
        yield from (f"{place} has lost {item!r}" for item in released if item not in present)
    elif isinstance(released, dict) and not place.endswith("default"):
        for key, value in released.items():
            if key in present:
                yield from breaches(value, present[key], f"{place} {key}".strip())
            else:
                yield f"{place} has lost {key!r}".strip()
        for key in present.keys() - released.keys():
            required = isinstance(present[key], dict) and present[key].get("required") is True
            section = str(key).rpartition(".")[0]
            if required and (not section or section in released):  # a new section may have required keys
                yield f"{place} now requires {key!r}".strip()
    elif present != released and not (place.endswith("required") and released):
        yield f"{place} was {released!r}, and is {present!r}"


@pytest.mark.parametrize(("release", "part"), [(each, part) for each in RELEASES for part in RELEASED[each]])
def test_nothing_released_is_lost_or_changed(release, part, stored):
    assert list(breaches(RELEASED[release][part], PARTS[part](stored))) == []


KEY = {"required": False, "default": [], "choices": ["a", "b"]}


@pytest.mark.parametrize(
    ("present", "expected"),
    [
        ({"key": KEY | {"choices": ["c", "b", "a"]}, "new": KEY, "new.inner": {"required": True}}, []),
        ({}, ["has lost 'key'"]),
        ({"key": KEY | {"choices": ["a"]}}, ["key choices has lost 'b'"]),
        ({"key": KEY | {"default": [1]}}, ["key default was [], and is [1]"]),
        ({"key": KEY | {"required": True}}, ["key required was False, and is True"]),
        ({"key": KEY, "key.inner": {"required": True}}, ["now requires 'key.inner'"]),
    ],
)
def test_only_optional_additions_pass(present, expected):
    assert list(breaches({"key": KEY}, present)) == expected
