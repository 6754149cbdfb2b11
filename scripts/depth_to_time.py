from crs import pipeline
from crs.io.store.files import open_dataset, write_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    image, model, stack = (open_dataset(run.input[name]) for name in ("image", "velocity", "stack"))
    write_dataset(run.output.image, pipeline.depth_image_in_time(image, model, stack, run.config.redatum))
