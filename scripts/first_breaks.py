from crs import pipeline
from crs.io.store.files import write_csv, write_parts
from crs.io.traces.ingest import flow_for, read_index
from crs.workflow.job import job

with job(snakemake) as run:
    raw = flow_for(*read_index(run.input.headers, run.config.input), run.config.preprocess)
    table, wavelet = pipeline.first_breaks(raw, run.config.near_surface)
    write_csv(run.output.picks, table)
    write_parts(run.output.wavelet, wavelet._asdict())
