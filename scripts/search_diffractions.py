from crs.io.store.intermediates import write_events
from crs.search.initial import search_diffractions
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    write_events(
        run.output.events, search_diffractions(run.survey(), read_plan(run), run.config.stack, run.tile)
    )
