from crs import pipeline
from crs.io.store.files import read_dataset, write_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    field, config = read_dataset(run.input.field), run.config
    image = pipeline.prestack_time_migration(run.survey(), field, config.redatum, config.migration, run.tile)
    write_dataset(run.output.image, image)
