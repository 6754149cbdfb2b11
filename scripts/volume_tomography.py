from crs import pipeline
from crs.io.store.files import read_csv, write_csv
from crs.io.store.models import write_volume_model
from crs.io.store.volumes import write_volume
from crs.io.tables.models import read_volume_velocity
from crs.qc.depth_errors import volume_errors
from crs.qc.misties import misties
from crs.velocity.tomography.volume import given_model, ground_under, tomography, velocity_volume
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    config = run.config.velocity
    ground = ground_under(read_plan(run), config.wavelet_delay)
    survey, picks = run.survey(), read_csv(run.input.picks) if run.input.picks else None
    wells = pipeline.well_levels(survey, ground, picks, config)
    if config.model is None:
        start = None if config.start is None else read_volume_velocity(config.start, ground)
        estimate = tomography(picks, ground, config, start, wells)
        points, depth_error = volume_errors(estimate, survey.stations)
        write_csv(run.output.points, points)
    else:
        estimate = given_model(read_volume_velocity(config.model, ground), ground)
        depth_error = None
    if run.output.misties:
        write_csv(run.output.misties, misties(wells, estimate.model, ground))
    write_volume_model(run.output.model, estimate.model, ground)
    write_volume(run.output.velocity, velocity_volume(estimate, survey.grid, depth_error))
