"""The forty cards of a SEG-Y text header. The first describe the data, and the last the file's layout."""

import unicodedata
from collections.abc import Sequence
from textwrap import wrap

from crs.geometry.projection import zone_name

CARD, TEXT_WIDTH = 80, 76  # characters in a line, and behind its number
DESCRIPTION_CARDS = 31


def cards(description: Sequence[str], layout: Sequence[str], revision: int) -> bytes:
    """Accents are dropped, and other letters that are not ASCII become question marks."""
    lines = [*description, *[""] * DESCRIPTION_CARDS][:DESCRIPTION_CARDS]
    lines += [*layout, *[""] * 38][: 38 - DESCRIPTION_CARDS]
    lines += ["SEG-Y_REV2.0" if revision == 2 else "SEG Y REV1", "END TEXTUAL HEADER"]
    text = ""
    for number, card in enumerate(lines, 1):
        decomposed = unicodedata.normalize("NFKD", card)
        letters = (letter for letter in decomposed if not unicodedata.combining(letter))
        plain = "".join(letter if " " <= letter <= "~" else "?" for letter in letters)
        text += f"C{number:2d} {plain[:TEXT_WIDTH]:{TEXT_WIDTH}}"
    return text.encode("ascii")


def with_history(description: Sequence[str], steps: Sequence[str]) -> list[str]:
    """Add numbered steps. If the cards are too few for one each, the steps run on, and then are shortened."""
    if not steps:
        return list(description)
    room = DESCRIPTION_CARDS - len(description) - 1
    numbered = [f"{number}. {step}" for number, step in enumerate(steps, 1)]
    lines = [line for step in numbered for line in wrap(step, TEXT_WIDTH, subsequent_indent="   ")]
    if len(lines) > room:
        lines = wrap(" ".join(numbered), TEXT_WIDTH)
    if len(lines) > room:
        lines = wrap(" ".join(step.partition(":")[0] for step in numbered), TEXT_WIDTH)
    return [*description, "Processing:", *lines]


def projection_text(epsg: int) -> list[str]:
    return [f"Projection: {zone_name(epsg) if epsg else 'not stated; that of the field data'}"]
