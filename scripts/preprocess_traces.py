from crs import pipeline
from crs.io.store.files import write_geometry, write_parts
from crs.io.store.intermediates import read_corrections
from crs.io.store.samples import sample_file
from crs.io.traces.ingest import read_index
from crs.preprocess.execution import example_shot, preprocess
from crs.workflow.job import job

with job(snakemake) as run:
    config = run.config
    index = read_index(run.input.headers, config.input)
    v0 = pipeline.near_surface_velocity(
        getattr(config, "near_surface_velocity", None), run.dataset("near_surface")
    )
    corrections = read_corrections(run.input.corrections) if run.input.corrections else None
    flow, frequency = pipeline.calibrate(index, config.preprocess, v0, corrections, config.near_surface)
    with sample_file(run.output.samples) as samples:
        survey = preprocess(flow, frequency, samples.allocate)
    write_geometry(run.output.geometry, survey)
    write_parts(run.output.shot, example_shot(flow))
