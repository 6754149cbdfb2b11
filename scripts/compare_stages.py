from crs.formats.stacking import read_events as read_event_files
from crs.formats.store import open_dataset, write_dataset
from crs.stack.stages import stages
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    plan = read_plan(run)
    first = read_event_files(run.input.first_round, plan) if run.input.first_round else None
    final = open_dataset(run.input.section)
    write_dataset(
        run.output.section, stages(run.survey(), plan, run.config.stack, final, read_events(run, plan), first)
    )
