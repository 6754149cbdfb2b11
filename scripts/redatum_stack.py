from crs.datum.redatuming import redatum
from crs.formats.store import open_dataset, write_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(run.output.section, redatum(open_dataset(run.input.section), run.config.redatum))
