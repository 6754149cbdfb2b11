from crs.io.store.files import read_csv, read_parts, write_dataset
from crs.io.store.intermediates import write_corrections
from crs.io.traces.ingest import flow_for, read_index
from crs.near_surface.analysis import FirstWavelet, near_surface
from crs.workflow.job import job

with job(snakemake) as run:
    flow = flow_for(*read_index(run.input.headers, run.config.input), run.config.preprocess)
    wavelet = FirstWavelet(**read_parts(run.input.wavelet))
    found = near_surface(flow, read_csv(run.input.picks), wavelet, run.config.near_surface)
    write_dataset(run.output.model, found.section)
    write_corrections(run.output.corrections, found.corrections)
