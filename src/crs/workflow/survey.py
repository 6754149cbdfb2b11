"""What the rules of a survey need: names for its modules, and its page when a line has failed."""

import re
from pathlib import Path
from typing import Any

from crs.workflow.lines import SurveyConfig
from crs.workflow.params import folder_of
from crs.workflow.run import Run
from crs.workflow.steps import line_of, logged_error, step_of

NOT_FINISHED = "The run ended before this line was done."


def module_names(survey: SurveyConfig) -> list[str]:
    """Return an identifier for each line, such as `line_7a`, with which its rules' names begin."""
    names: list[str] = []
    for line in survey.lines:
        name = f"line_{re.sub('[^A-Za-z0-9]+', '_', line.name)}"
        while name in names:
            name += "_"
        names.append(name)
    return names


def listed_lines(survey: SurveyConfig) -> list[tuple[str, bool]]:
    """Each line's name and whether it is a volume, as the plain values that a rule's `params` can hold."""
    return [(line.name, line.is_volume) for line in survey.lines] + [(name, False) for name in survey.refused]


def compared_files(survey: SurveyConfig) -> list[str]:
    """The results that the survey's page is made from."""
    files = []
    for line in survey.lines:
        sections = [] if line.is_volume else ["stack.nc", "velocity.nc"]
        files += [
            f"results/{line.name}/{name}" for name in ("summary.json", "traces/geometry.npz", *sections)
        ]
    return files


def draw_what_finished(workflow: Any, folder: Path, lines: list[tuple[str, bool]]) -> None:
    """Write the page that a failed line keeps its rule from making. It has no stamp, so it is made again."""
    run = Run.of(workflow)
    pending = list(filter(run.is_pending, run.jobs()))
    page = next((job for job in pending if step_of(job.rule) == "survey_report"), None)
    if page is None or page in run.handed_over:
        return
    from crs.qc.survey import SurveyLine
    from crs.report.survey import write_survey

    faults: dict[str, str] = {}
    for job in pending:
        error = logged_error(job.log) if job in run.handed_over else None
        if error or (step_of(job.rule) == "report" and folder_of(job.rule) != folder):
            faults[line_of(job)] = error or faults.get(line_of(job), NOT_FINISHED)
    run.provenance(page).remove_stamps()
    write_survey(
        folder,
        [SurveyLine(folder.parent / name, is_volume, faults.get(name, "")) for name, is_volume in lines],
    )
    run.drew_survey = True
