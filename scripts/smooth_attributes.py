from crs.horizons.smoothing import smooth
from crs.io.store.intermediates import write_events
from crs.workflow.job import job
from crs.workflow.stacking import band_to_work_in, read_events, read_plan

with job(snakemake) as run:
    if band := band_to_work_in(run):
        plan = read_plan(run)
        write_events(run.output.events, smooth(read_events(run, plan), plan, run.config.stack, band))
