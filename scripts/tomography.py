from crs import pipeline
from crs.io.store.files import open_dataset, read_csv
from crs.io.store.models import write_estimate
from crs.workflow.job import job

with job(snakemake) as run:
    picks, stack = read_csv(run.input.picks), open_dataset(run.input.stack)
    estimate = pipeline.first_model(
        picks, stack, run.survey(), run.dataset("near_surface"), run.config.velocity
    )
    write_estimate(run.output.model, estimate)
