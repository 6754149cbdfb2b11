from crs import pipeline
from crs.io.store.files import open_dataset, read_csv, write_csv
from crs.workflow.job import job

with job(snakemake) as run:
    given, picks, stack = run.dataset("velocity"), read_csv(run.input.picks), open_dataset(run.input.stack)
    points = pipeline.check_given_model(given, picks, stack, run.survey(), run.dataset("near_surface"))
    write_csv(run.output.points, points)
