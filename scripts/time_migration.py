from crs.formats.store import read_dataset, write_dataset
from crs.migration.in_time import time_migration
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(run.output.image, time_migration(read_dataset(run.input.section), run.config.migration))
