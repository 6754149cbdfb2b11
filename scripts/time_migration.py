from crs.formats.store import open_dataset, write_dataset
from crs.migration.in_time import time_migration
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(run.output.image, time_migration(open_dataset(run.input.section), run.config.migration))
