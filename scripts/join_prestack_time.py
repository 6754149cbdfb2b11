from crs.io.store.files import read_dataset, write_dataset
from crs.migration.images import join
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(run.output.image, join([read_dataset(path) for path in run.input.tiles]))
