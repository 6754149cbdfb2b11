"""Pages that hold their own style, script and images."""

import base64
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from PIL.Image import Image

from crs import __version__
from crs.io.store.files import FORMAT_VERSION, atomic
from crs.plots.files import encode


class Picture(NamedTuple):
    name: str
    title: str
    source: str  # a data URL
    width: int
    height: int


def picture(image: Image, name: str, title: str) -> Picture:
    """As a JPEG, so that the page fits in a mail."""
    source = f"data:image/jpeg;base64,{base64.b64encode(encode(image, 'jpeg')).decode()}"
    return Picture(name, title, source, *image.size)


def save(image: Image, path: Path) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(encode(image, "png"))


def write_page(path: Path, template: str, **values: Any) -> None:
    pages = Environment(
        loader=PackageLoader("crs.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"prose": prose, "duration": duration}
    made = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z")
    text = pages.get_template(template).render(
        version=__version__, format_version=FORMAT_VERSION, made=made, **values
    )
    with atomic(path) as scratch:
        scratch.write_text(text, "utf-8", "backslashreplace")


def duration(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest:02d} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02d} min"


def prose(text: str) -> Markup:
    """Escaped text, in which pairs of backticks mark code."""
    pieces = text.split("`")
    if len(pieces) % 2 == 0:
        return escape(text)
    return Markup().join(
        Markup("<code>{}</code>").format(piece) if n % 2 else piece for n, piece in enumerate(pieces)
    )
