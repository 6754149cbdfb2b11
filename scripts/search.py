from crs.search.initial import search
from crs.search.pragmatic import CmpStack
from crs.workflow.job import job
from crs.workflow.stacking import band_to_work_in, read_plan, read_records, write_records

with job(snakemake) as run:
    if band := band_to_work_in(run):
        cmp = CmpStack.join(read_records(run.input.cmp, CmpStack)) if run.input.cmp else None
        write_records(
            run.output.events, search(run.survey(), read_plan(run), run.config.stack, band, run.tile, cmp)
        )
