"""The page of a survey, with its `summary.json` and `misties.csv`."""

import json
from functools import partial
from pathlib import Path
from urllib.parse import quote

from crs.io.store.files import atomic, write_csv
from crs.plots.files import WIDE, Plot, render, shortened
from crs.qc.survey import SurveyLine, junctions, mistie_table, survey_summary
from crs.report.html import Picture, picture, write_page
from crs.report.survey_figures import spliced_stacks, survey_map

MOST_DRAWN = 24  # crossings, with the doubtful first, so that the page of a dense grid still fits in a mail
TITLE_LETTERS = 50


def write_survey(folder: Path, lines: list[SurveyLine]) -> None:
    """`folder` lies beside those of the lines."""
    found = junctions(lines)
    summary = survey_summary(lines, found)

    def drawn(plot: Plot) -> Picture:
        return picture(render(plot, folder.name), plot.name, plot.title)

    numbered = list(enumerate(found, 1))
    splices = []
    for number, junction in sorted(numbered, key=lambda each: each[1].verdict != "doubtful")[:MOST_DRAWN]:
        title = shortened(f"{number}: {junction.names}", TITLE_LETTERS)
        splices.append(drawn(Plot(f"crossing-{number}", title, partial(spliced_stacks, junction=junction))))
    write_csv(folder / "misties.csv", mistie_table(found))
    with atomic(folder / "summary.json") as scratch:
        scratch.write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
    write_page(
        folder / "report.html",
        "survey.html",
        name=folder.name,
        summary=summary,
        links={line.name: f"../{quote(line.name)}/report.html" for line in lines if not line.fault},
        survey_map=drawn(Plot("map", "Lines and crossings", lambda ax: survey_map(ax, lines, found), WIDE)),
        junctions=numbered,
        splices=splices,
    )
