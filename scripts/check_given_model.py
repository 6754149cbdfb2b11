from crs import pipeline
from crs.io.store.files import open_dataset, read_csv, write_csv
from crs.workflow.job import job

with job(snakemake) as run:
    picks, statics = read_csv(run.input.picks), read_csv(run.input.statics)
    given, stack = run.dataset("velocity"), open_dataset(run.input.stack)
    points = pipeline.check_given_model(
        given, picks, stack, run.survey(), statics, run.dataset("near_surface")
    )
    write_csv(run.output.points, points)
