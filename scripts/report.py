from pathlib import Path

from crs.config import Config
from crs.io.store.results import JobRecord
from crs.qc.assessment import Assessment
from crs.report.page import write_report
from crs.workflow.job import job

with job(snakemake) as run:
    config, jobs = Config.model_construct(**vars(run.config)), [JobRecord(*each) for each in run.params.jobs]
    write_report(Assessment(Path(run.output.page).parent, config, jobs))
    Path(run.output.complete).touch()
