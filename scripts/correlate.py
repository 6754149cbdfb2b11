from crs.io.store.intermediates import write_records
from crs.statics.correlation import correlate
from crs.workflow.job import job
from crs.workflow.stacking import band_to_work_in, read_events, read_plan

with job(snakemake) as run:
    if band := band_to_work_in(run):
        plan = read_plan(run)
        runs = correlate(run.survey(), plan, read_events(run, plan), run.config.statics, band, run.tile)
        write_records(run.output.correlations, runs)
