from crs.io.store.models import read_analysis, read_estimate, write_estimate
from crs.velocity.updates.update import update
from crs.workflow.job import job

with job(snakemake) as run:
    estimate, analysis = read_estimate(run.input.model), read_analysis(run.input.analyses)
    write_estimate(run.output.model, update(estimate, analysis, run.config.velocity))
