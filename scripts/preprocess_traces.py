from crs.formats.ingest import read_index, recipe_for, sample_file
from crs.formats.near_surface import read_corrections
from crs.formats.store import write_geometry, write_parts
from crs.preprocess.corrections import corrected
from crs.preprocess.flow import calibrate, example_shot, preprocess
from crs.workflow.job import job

with job(snakemake) as run:
    config = run.config.preprocess
    velocity = run.near_surface_velocity if config.needs_rock_velocity() else None
    recipe = recipe_for(*read_index(run.input.headers, run.config.input), config, velocity)
    if run.input.get("corrections"):
        recipe = corrected(recipe, read_corrections(run.input.corrections), run.config.near_surface)
    recipe, frequency = calibrate(recipe)
    with sample_file(run.output.samples) as samples:
        survey = preprocess(recipe, frequency, samples.allocate)
    write_geometry(run.output.geometry, survey)
    write_parts(run.output.shot, example_shot(recipe))
