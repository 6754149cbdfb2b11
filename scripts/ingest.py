from crs.io.traces.ingest import ingest, write_index
from crs.workflow.job import job

with job(snakemake) as run:
    found = ingest(run.config.input, run.config.geometry, run.params.pilot_channel)
    write_index(run.output.headers, *found)
