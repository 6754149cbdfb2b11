from crs.formats.store import read_parts, write_parts
from crs.stack.line import stack_tile
from crs.stack.nmo import VelocityAnalysis, nmo_stack
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    survey, plan = run.survey(), read_plan(run)
    sections = stack_tile(survey, plan, read_events(run, plan), run.config.stack.max_dips, run.tile)
    if sections:  # a tile may have no bins
        sections["nmo_stack"] = nmo_stack(
            survey, plan, VelocityAnalysis(**read_parts(run.input.analysis)), run.tile
        )
    write_parts(run.output.sections, sections)
