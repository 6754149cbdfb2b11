from crs.io.store.files import read_csv, read_dataset, write_dataset
from crs.migration.images import prestack
from crs.workflow.job import job

with job(snakemake) as run:
    velocity = read_dataset(run.input.velocity)
    events = read_csv(run.input.events) if run.input.get("events") else None
    write_dataset(run.output.image, prestack(run.survey(), velocity, run.config.migration, events, run.tile))
