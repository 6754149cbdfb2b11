from functools import partial

from crs.formats.ingest import read_index, read_tables, sample_file
from crs.formats.store import write_geometry, write_parts
from crs.formats.tables import near_surface_velocity
from crs.preprocess.flow import calibrate, example_shot, preprocess
from crs.preprocess.recipe import make_recipe
from crs.workflow.job import job

with job(snakemake) as run:
    config = run.config.preprocess
    velocity = (
        partial(near_surface_velocity, run.config.near_surface_velocity) if config.replaces_rock() else None
    )
    recipe, frequency = calibrate(
        make_recipe(*read_index(run.input.headers, run.config.input), config, read_tables(config), velocity)
    )
    with sample_file(run.output.samples) as samples:
        survey = preprocess(recipe, frequency, samples.allocate)
    write_geometry(run.output.geometry, survey)
    write_parts(run.output.shot, example_shot(recipe))
