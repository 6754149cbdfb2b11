from crs.formats.store import write_parts
from crs.stack.volume import stack_tile
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    plan = read_plan(run)
    write_parts(run.output.volumes, stack_tile(run.survey(), plan, read_events(run, plan), run.tile))
