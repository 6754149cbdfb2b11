from crs.formats.models import read_estimate
from crs.formats.store import write_parts
from crs.velocity.gathers import analyse
from crs.workflow.job import job

with job(snakemake) as run:
    estimate = read_estimate(run.input.model)
    write_parts(
        run.output.analysis, {} if estimate.settled else analyse(run.survey(), estimate, run.tile)._asdict()
    )
