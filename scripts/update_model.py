from crs.formats.models import read_estimate, write_estimate
from crs.formats.store import read_parts
from crs.velocity.gathers import Analysis, join
from crs.velocity.update import update
from crs.workflow.job import job

with job(snakemake) as run:
    analysis = join([Analysis(**read_parts(path)) for path in run.input.analyses])
    write_estimate(run.output.model, update(read_estimate(run.input.model), analysis, run.config.velocity))
