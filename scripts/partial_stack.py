from crs.io.store.samples import write_samples
from crs.products.gathers import partial_stack
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    plan = read_plan(run)
    samples = partial_stack(run.survey(), plan, read_events(run, plan), run.config.gathers, run.tile)
    write_samples(run.output.samples, [samples])
