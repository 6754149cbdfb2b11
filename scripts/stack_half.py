from crs import pipeline
from crs.io.store.files import write_dataset
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    half = pipeline.stack_half(
        run.survey(), read_plan(run), run.wildcards.half, run.config.stack, run.config.statics
    )
    write_dataset(run.output.section, half)
