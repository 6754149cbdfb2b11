"""The words and the unit in a column's heading."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from crs.geometry.nulls import FOOT

SURVEY_FOOT = 1200 / 3937  # m, by the definition of the US survey foot
# Words that end a heading without changing its meaning, as in `Shot No.`
FILLERS = {"no", "nr", "num", "number", "id", "coord", "coordinate"}


class Quantity(NamedTuple):
    """What a column measures. `units` gives the size, in `default`, of each unit that it may be in."""

    default: str
    units: Mapping[str, float]


def _spelled(sizes: Mapping[str, float]) -> dict[str, float]:
    return {spelling: size for spellings, size in sizes.items() for spelling in spellings.split()}


# Units are spelled without punctuation: m/s is `ms` in a velocity, where it cannot be milliseconds.
_METRES = _spelled(
    {
        "m metre metres meter meters masl": 1.0,
        "km": 1e3,
        "dm": 0.1,
        "cm": 1e-2,
        "mm": 1e-3,
        "ft feet foot ift": FOOT,
        "usft ftus sft usfeet ussurveyfeet ussurveyfoot": SURVEY_FOOT,
        "yd yard yards": 3 * FOOT,
    }
)
_SECONDS = _spelled({"s sec secs seconds": 1.0, "ms msec msecs milliseconds": 1e-3, "us usec": 1e-6})
_SPEEDS = _spelled(
    {
        "ms msec mps ms1 mpers": 1.0,
        "kms kmsec kmps kms1 kmpers mms": 1e3,
        "fts ftsec fps fts1 ftpers feets feetsec": FOOT,
        "kfts ftms": 1e3 * FOOT,
    }
)
DEGREES = _spelled({"deg degree degrees": 1.0, "rad radians": 180 / math.pi})

LENGTH = Quantity("m", _METRES)
COORDINATE = Quantity("m", _METRES | DEGREES)
TIME = Quantity("s", _SECONDS)
MILLISECONDS = Quantity("ms", {unit: 1e3 * size for unit, size in _SECONDS.items()})
SPEED = Quantity("m/s", _SPEEDS)
ANGLE = Quantity("degrees", DEGREES)
CURVATURE = Quantity("1/m", _spelled({"1m m1 perm": 1.0, "1km km1 perkm": 1e-3, "1ft ft1 perft": 1 / FOOT}))
NUMBER = Quantity("numbers", {})
LABEL = Quantity("labels", {})  # whole numbers or station numbers, perhaps after letters: G1, G2
WORD = Quantity("words", {})
NAME = Quantity("names", {})  # text that is kept as it is written

# What people count positions and times in, and no table can be converted from.
_COUNTS = "cdp cdps cmp cmps bin bins station stations stn sp trace traces sample samples"
UNITS = {*COORDINATE.units, *_SECONDS, *_SPEEDS, *CURVATURE.units, *_COUNTS.split()}


class Reading(NamedTuple):
    """One way to understand a heading: as a name, without punctuation, and a unit as it was written."""

    name: str
    unit: str


def words(text: str) -> list[str]:
    """Split `SourceDepth`, `source_depth` and `Source depth` alike, into lower case."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    text = re.sub("[µμ]", "u", text.replace("°", " deg").replace("¹", "1"))
    return re.findall(r"[^\W_]+", text.lower())


def squeezed(text: str) -> str:
    """Return the letters and digits of a name or a unit, in lower case."""
    return "".join(words(text))


def readings(heading: str) -> Iterator[Reading]:
    """Yield the ways to read a heading, the longest name first. `depth_ft` is also `depth`, in `ft`."""
    if bracket := re.fullmatch(r"(.*?)[(\[](.*)[)\]]", heading):
        heading = bracket[1]
    unit = bracket[2].strip() if bracket else ""
    parts = words(heading)
    yield Reading("".join(parts), unit)
    for count in range(len(parts) - 1, 0, -1):
        name = "".join(parts[:count])
        rest = [word for word in parts[count:] if word not in FILLERS and word != "in"]
        if not rest and not re.search(r"[,;|\t]", heading):  # `shot,id` is two headings
            yield Reading(name, unit)
        elif not unit and "".join(rest) in UNITS:
            yield Reading(name, " ".join(rest))


def known_unit(text: str) -> str | None:
    """Return the unit that a text such as `m/s` or `ft above sea level` names, if it is a known one."""
    if squeezed(text) in UNITS:
        return squeezed(text)
    named = [word for word in words(text) if word in _METRES or word in _SECONDS]
    is_compound = re.search(r"/|\bper\b|^\W*x?10", text.lower())
    return named[0] if len(named) == 1 and not is_compound else None
