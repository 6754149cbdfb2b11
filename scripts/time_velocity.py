from crs.io.store.files import read_dataset, write_dataset
from crs.velocity.in_time import time_velocity
from crs.workflow.job import job

with job(snakemake) as run:
    field = time_velocity(run.survey(), read_dataset(run.input.stack), run.config.migration)
    write_dataset(run.output.field, field)
