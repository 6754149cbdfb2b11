from pathlib import Path

from crs.qc.survey import SurveyLine
from crs.report.survey import write_survey
from crs.workflow.job import job

with job(snakemake) as run:
    folder = Path(run.output.page).parent
    write_survey(
        folder, [SurveyLine(folder.parent / name, is_volume) for name, is_volume in run.params.lines]
    )
