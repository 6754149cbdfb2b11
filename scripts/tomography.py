from crs.core.rays.ground import ground_of
from crs.formats.models import read_velocity, write_estimate
from crs.formats.store import read_csv, read_dataset
from crs.velocity.tomography import tomography
from crs.workflow.job import job

with job(snakemake) as run:
    ground = ground_of(read_dataset(run.input.stack), run.survey())
    config = run.config.velocity
    start = None if config.start is None else read_velocity(config.start, ground)
    write_estimate(run.output.model, tomography(read_csv(run.input.picks), ground, config, start))
