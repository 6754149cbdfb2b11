from crs.formats.models import read_estimate
from crs.formats.store import write_parts
from crs.velocity.gathers import analyse
from crs.workflow.job import job

with job(snakemake) as run:
    analysis = analyse(run.survey(), read_estimate(run.input.model), run.tile)
    write_parts(run.output.analysis, analysis._asdict())
