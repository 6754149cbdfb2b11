"""Sphinx's settings. `make site` builds the README and the pages that it lists, with an API reference."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "crs-imaging"
root_doc = "README"
exclude_patterns = [".*", "node_modules", "results", "site"]
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "docs/api.rst"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
html_theme = "furo"
html_show_copyright = False
html_math_renderer = "mathml"


def add_contents(app: Any, page: str, source: list[str]) -> None:
    """The README's table of the manual gives the order, so a page that it lacks fails the build."""
    if page == root_doc:
        listed = re.findall(r"\]\((docs/\w+)\.md", source[0].partition("## Manual")[2])
        pages = "\n".join([*dict.fromkeys(listed), "docs/api", "CHANGELOG"])
        source[0] += f"\n```{{toctree}}\n:hidden:\n{pages}\n```\n"


def add_index(app: Any, error: Exception | None) -> None:
    """Web servers look for index.html."""
    if error is None:
        site = Path(app.outdir)
        (site / "index.html").write_bytes((site / f"{root_doc}.html").read_bytes())


def write_equation(writer: Any, equation: nodes.Element) -> None:
    """As MathML, which browsers draw themselves. Sphinx's default would need a network to show it."""
    if isinstance(equation, nodes.math_block):
        writer.body.append(f'<div class="math">{convert(equation.astext(), display="block")}</div>')
    else:
        writer.body.append(convert(equation.astext()))
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
