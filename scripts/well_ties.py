from crs import pipeline
from crs.io.store.files import read_csv, read_dataset, write_csv
from crs.workflow.job import job

with job(snakemake) as run:
    velocity, picks = read_dataset(run.input.velocity), read_csv(run.input.picks)
    write_csv(run.output.misties, pipeline.well_ties(velocity, picks, run.survey(), run.config.velocity))
