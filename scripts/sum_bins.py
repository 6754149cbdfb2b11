from crs.io.store.samples import write_samples
from crs.stack.volume import cmp_stack
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    plan = read_plan(run)
    write_samples(run.output.cmp, [cmp_stack(run.survey(), plan, read_events(run, plan), run.tile)])
