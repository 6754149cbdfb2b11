from crs.core.rays.ground import ground_of
from crs.formats.models import read_velocity, write_estimate
from crs.formats.store import open_dataset, read_csv, read_dataset
from crs.velocity.shallow import NO_REFRACTIONS, refracted_velocities
from crs.velocity.tomography import tomography
from crs.workflow.job import job

with job(snakemake) as run:
    config = run.config.velocity
    ground = ground_of(open_dataset(run.input.stack), run.survey(), config.wavelet_delay)
    start = None if config.start is None else read_velocity(config.start, ground)
    shallow = NO_REFRACTIONS
    if run.input.get("near_surface"):
        shallow = refracted_velocities(read_dataset(run.input.near_surface))
    write_estimate(run.output.model, tomography(read_csv(run.input.picks), ground, config, start, shallow))
