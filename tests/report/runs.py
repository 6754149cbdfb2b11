"""The shared run's results, and pages as text."""

import re
from html.parser import HTMLParser
from unittest.mock import patch

from crs.config.load import load_config
from crs.io.store.results import JobRecord
from crs.qc.assessment import Assessment
from crs.report import page


def results_of(run):
    """With every file and log of the folder taken as current."""
    folder = run / "results/tiny"
    files = [str(path.relative_to(folder)) for path in folder.rglob("*")]
    jobs = [JobRecord(log.stem, f"logs/{log.name}", files) for log in folder.glob("logs/*.log")]
    return Assessment(folder, load_config(run / "tiny.yaml"), jobs)


def drawn(run, files, chapters, config=None):
    """Only some chapters of the report of some files, which spares time."""
    config = config or load_config(run / "tiny.yaml")
    few = [chapter for chapter in page.CHAPTERS[config.geometry.dimensions] if chapter.name in chapters]
    with patch.dict(page.CHAPTERS, {config.geometry.dimensions: few}):
        result = Page(
            page.write_report(
                Assessment(run / "results/tiny", config, [JobRecord("any", "logs/none.log", files)])
            )
        )
    assert "could not be drawn" not in result.text
    return result


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.figures, self.pieces = [], [], []
        self.feed(path.read_text("utf-8"))
        self.text = re.sub(r"\s+", " ", "".join(self.pieces))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.pieces.append(" " * (tag == "td"))
        if tag == "img":
            self.figures.append(dict(attributes)["id"].removeprefix("figure-"))

    def handle_data(self, data):
        self.pieces.append(data)
