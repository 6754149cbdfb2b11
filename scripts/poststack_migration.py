from crs.formats.store import open_dataset, read_csv, read_dataset, write_dataset
from crs.migration.images import poststack
from crs.workflow.job import job

with job(snakemake) as run:
    stack = open_dataset(run.input.stack)
    velocity = read_dataset(run.input.velocity)
    events = read_csv(run.input.events) if run.config.migration.fresnel else None
    write_dataset(run.output.image, poststack(stack, velocity, run.config.migration, events, run.tile))
