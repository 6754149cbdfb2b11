from crs.io.store.files import read_csv, read_grid, write_csv
from crs.io.store.models import write_volume_model
from crs.io.store.volumes import write_volume
from crs.io.tables.models import read_volume_velocity
from crs.velocity.tomography.volume import given_model, ground_under, tomography, velocity_volume
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    config = run.config.velocity
    ground = ground_under(read_plan(run), config.wavelet_delay)
    if config.model is None:
        start = None if config.start is None else read_volume_velocity(config.start, ground)
        estimate = tomography(read_csv(run.input.picks), ground, config, start)
        write_csv(run.output.points, estimate.points)
    else:
        estimate = given_model(read_volume_velocity(config.model, ground), ground)
    write_volume_model(run.output.model, estimate.model, ground)
    write_volume(run.output.velocity, velocity_volume(estimate, read_grid(run.input.geometry)))
