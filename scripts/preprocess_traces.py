from crs.formats.ingest import read_index, sample_file
from crs.formats.store import write_geometry
from crs.preprocess.flow import preprocess
from crs.workflow.job import job

with job(snakemake) as run:
    recording, geometry = read_index(run.input.headers)
    with sample_file(run.output.samples) as samples:
        survey = preprocess(recording, geometry, run.config.preprocess, samples.allocate)
    write_geometry(run.output.geometry, survey)
