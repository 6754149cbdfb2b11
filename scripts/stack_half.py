from crs.formats.store import write_dataset
from crs.quality.split_half import stack_half
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    half = stack_half(run.survey(), read_plan(run), run.wildcards.half, run.config.stack, run.config.statics)
    write_dataset(run.output.section, half)
