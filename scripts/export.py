from functools import cache

from crs.formats.export import export_dataset
from crs.formats.store import read_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    read = cache(read_dataset)
    for path, (result, variable) in zip(run.output, run.params.contents, strict=True):
        description = [f"Name: {run.config.name}", f"From: {result}.nc"]
        export_dataset(path, read(run.input[result]), variable, description)
