from crs.formats.store import read_dataset, write_dataset
from crs.migration.images import finished, join
from crs.workflow.job import job

with job(snakemake) as run:
    after, before = (
        join([read_dataset(path) for path in run.input[name]]) for name in ("poststack", "prestack")
    )
    for path, image in zip(run.output, finished(after, before), strict=True):
        write_dataset(path, image)
