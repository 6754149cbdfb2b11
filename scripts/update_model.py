from crs.formats.models import read_estimate, write_estimate
from crs.formats.store import read_parts
from crs.velocity.gathers import Analysis, join
from crs.velocity.update import update
from crs.workflow.job import job

with job(snakemake) as run:
    estimate = read_estimate(run.input.model)
    if not estimate.settled:
        analysis = join([Analysis(**read_parts(path)) for path in run.input.analyses])
        estimate = update(estimate, analysis, run.config.velocity)
    write_estimate(run.output.model, estimate)
