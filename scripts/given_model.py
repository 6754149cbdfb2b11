from crs.core.rays.ground import ground_of
from crs.formats.models import read_velocity
from crs.formats.store import open_dataset, write_dataset
from crs.velocity.section import velocity_section
from crs.workflow.job import job

with job(snakemake) as run:
    survey = run.survey()
    ground = ground_of(open_dataset(run.input.stack), survey, run.config.velocity.wavelet_delay)
    velocity = read_velocity(run.config.velocity.model, ground)
    write_dataset(run.output.velocity, velocity_section(velocity, ground, survey.grid))
