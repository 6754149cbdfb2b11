from crs.io.store.intermediates import write_records
from crs.search.pragmatic import automatic_cmp_stack
from crs.workflow.job import job
from crs.workflow.stacking import band_to_work_in, read_plan

with job(snakemake) as run:
    if band := band_to_work_in(run):
        write_records(run.output.cmp, automatic_cmp_stack(run.survey(), read_plan(run), band, run.tile))
