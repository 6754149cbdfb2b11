from crs.formats.store import read_dataset, write_dataset
from crs.migration.images import join
from crs.workflow.job import job

with job(snakemake) as run:
    for name in ("poststack", "prestack"):
        write_dataset(run.output[name], join([read_dataset(path) for path in run.input[name]]))
