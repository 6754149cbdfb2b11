from crs import pipeline
from crs.io.store.files import open_dataset, write_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(run.output.section, pipeline.redatum(open_dataset(run.input.section), run.config.redatum))
