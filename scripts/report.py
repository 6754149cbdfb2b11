from pathlib import Path

from crs.config import Config
from crs.report.page import write_report
from crs.report.results import JobRecord, Results
from crs.workflow.job import job

with job(snakemake) as run:
    config, jobs = Config.model_construct(**vars(run.config)), [JobRecord(*each) for each in run.params.jobs]
    write_report(Results(Path(run.output.page).parent, config, jobs))
