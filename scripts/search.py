from crs.io.store.intermediates import read_records, write_events
from crs.search.initial import search
from crs.search.pragmatic import CmpStack
from crs.workflow.job import job
from crs.workflow.stacking import band_to_work_in, read_plan, stack_settings

with job(snakemake) as run:
    if band := band_to_work_in(run):
        cmp_stack = CmpStack.join(read_records(run.input.cmp, CmpStack)) if run.input.cmp else None
        events = search(run.survey(), read_plan(run), stack_settings(run), band, run.tile, cmp_stack)
        write_events(run.output.events, events)
