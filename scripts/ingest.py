from crs.formats.ingest import ingest, write_index
from crs.workflow.job import job

with job(snakemake) as run:
    write_index(run.output.headers, *ingest(run.config.input, run.config.geometry))
