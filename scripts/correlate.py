from crs.search.optimisation import Events
from crs.statics.correlate import correlate
from crs.workflow.job import job
from crs.workflow.stacking import band_to_work_in, read_plan, read_records, write_records

with job(snakemake) as run:
    if band := band_to_work_in(run):
        events = Events.join(read_records(run.input.events, Events))
        correlations = correlate(run.survey(), read_plan(run), events, run.config.statics, band, run.tile)
        write_records(run.output.correlations, correlations)
