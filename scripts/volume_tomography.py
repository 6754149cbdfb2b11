from crs.formats.cubes import write_cubes
from crs.formats.models import read_areal_velocity, write_areal_model
from crs.formats.store import read_csv, read_grid, write_csv
from crs.velocity.areal_tomography import given_model, ground_under, tomography, velocity_cubes
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    config = run.config.velocity
    ground = ground_under(read_plan(run), config.wavelet_delay)
    if config.model is None:
        start = None if config.start is None else read_areal_velocity(config.start, ground)
        estimate = tomography(read_csv(run.input.picks), ground, config, start)
        write_csv(run.output.points, estimate.points)
    else:
        estimate = given_model(read_areal_velocity(config.model, ground), ground)
    write_areal_model(run.output.model, estimate.model, ground)
    write_cubes(run.output.velocity, velocity_cubes(estimate, read_grid(run.input.geometry)))
