from crs import pipeline
from crs.io.store.files import open_dataset, write_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(
        run.output.image, pipeline.time_migration(open_dataset(run.input.section), run.config.migration)
    )
