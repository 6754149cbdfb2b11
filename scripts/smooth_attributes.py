from crs.formats.stacking import write_events
from crs.horizons.smoothing import smooth
from crs.workflow.job import job
from crs.workflow.stacking import band_to_work_in, read_events, read_plan

with job(snakemake) as run:
    if band := band_to_work_in(run):
        write_events(run.output.events, smooth(read_events(run), read_plan(run), run.config.stack, band))
