from crs import pipeline
from crs.io.store.files import read_dataset, write_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    tiles = ([read_dataset(path) for path in run.input[name]] for name in ("poststack", "prestack"))
    poststack, prestack = pipeline.join_images(*tiles)
    write_dataset(run.output.poststack, poststack)
    write_dataset(run.output.prestack, prestack)
