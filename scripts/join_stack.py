from crs import pipeline
from crs.core.sections import listed_events
from crs.io.store.files import read_grid, read_parts, write_csv, write_dataset
from crs.io.store.intermediates import read_records
from crs.search.pragmatic import CmpStack
from crs.stack.result import with_automatic_stack
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    plan = read_plan(run)
    section = pipeline.join_stack(
        [read_parts(path) for path in run.input.sections], plan, read_grid(run.input.geometry)
    )
    if run.input.get("cmp"):
        cmp_stack = CmpStack.join(read_records(run.input.cmp, CmpStack))
        section = with_automatic_stack(section, cmp_stack.stack, plan)
    write_dataset(run.output.section, section)
    if run.output.get("events"):
        write_csv(run.output.events, listed_events(section))
