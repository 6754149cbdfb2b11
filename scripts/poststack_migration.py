from crs import pipeline
from crs.io.store.files import open_dataset, read_csv, read_dataset, write_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    stack, velocity = open_dataset(run.input.stack), read_dataset(run.input.velocity)
    events = read_csv(run.input.events) if run.input.get("events") else None
    image = pipeline.poststack_migration(stack, velocity, run.config.migration, events, run.tile)
    write_dataset(run.output.image, image)
