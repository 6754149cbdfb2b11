from crs.io.store.intermediates import write_events
from crs.search.optimisation import optimise
from crs.workflow.job import job
from crs.workflow.stacking import band_to_work_in, read_events, read_plan, stack_settings

with job(snakemake) as run:
    if band := band_to_work_in(run):
        plan = read_plan(run)
        start = read_events(run, plan)
        events = optimise(run.survey(), plan, start, stack_settings(run), band, run.tile, run.params.hold)
        write_events(run.output.events, events)
