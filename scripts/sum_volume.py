from crs.formats.store import write_parts
from crs.stack.volume import stack_tile
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    write_parts(run.output.volumes, stack_tile(run.survey(), read_plan(run), read_events(run), run.tile))
