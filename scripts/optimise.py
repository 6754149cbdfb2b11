from crs.search.optimisation import optimise
from crs.workflow.job import job
from crs.workflow.stacking import band_to_work_in, read_events, read_plan, write_records

with job(snakemake) as run:
    if band := band_to_work_in(run):
        hold = run.params.mode == "restack"
        events = optimise(
            run.survey(), read_plan(run), read_events(run), run.config.stack, band, run.tile, hold
        )
        write_records(run.output.events, events)
