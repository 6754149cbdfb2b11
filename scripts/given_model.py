from crs import pipeline
from crs.io.store.files import open_dataset, write_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    stack = open_dataset(run.input.stack)
    write_dataset(run.output.velocity, pipeline.given_model(stack, run.survey(), run.config.velocity))
