from crs import pipeline
from crs.io.store.files import write_csv
from crs.io.store.intermediates import write_events
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    plan = read_plan(run)
    primaries, table = pipeline.primaries_of(read_events(run, plan), run.survey(), plan, run.config.stack)
    write_events(run.output.primaries, primaries)
    write_csv(run.output.table, table)
