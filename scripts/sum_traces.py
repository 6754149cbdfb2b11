from crs.formats.store import write_parts
from crs.stack.line import stack_tile
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    sections = stack_tile(run.survey(), read_plan(run), read_events(run), run.config.stack.max_dips, run.tile)
    write_parts(run.output.sections, sections)
