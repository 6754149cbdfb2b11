from crs import pipeline
from crs.io.store.files import read_csv, write_csv
from crs.io.store.models import read_volume_model
from crs.workflow.job import job

with job(snakemake) as run:
    given, ground = read_volume_model(run.input.model)
    write_csv(run.output.points, pipeline.check_given_volume(given, ground, read_csv(run.input.picks)))
