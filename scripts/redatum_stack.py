from crs.datum.redatuming import redatum
from crs.formats.store import read_dataset, write_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(run.output.section, redatum(read_dataset(run.input.section), run.config.redatum))
