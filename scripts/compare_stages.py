from crs.io.store.files import open_dataset, write_dataset
from crs.io.store.intermediates import read_events as read_event_files
from crs.qc.gains import stages
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    plan = read_plan(run)
    first = read_event_files(run.input.first_round, plan) if run.input.first_round else None
    final = open_dataset(run.input.section)
    write_dataset(
        run.output.section, stages(run.survey(), plan, run.config.stack, final, read_events(run, plan), first)
    )
