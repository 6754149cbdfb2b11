from functools import partial
from pathlib import Path

from crs import pipeline
from crs.io.store.files import write_csv
from crs.io.store.samples import stored_samples
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    store = partial(stored_samples, run.output.samples)
    config = run.config
    _, events = pipeline.without_multiples(
        run.survey(), read_plan(run), config.stack, config.multiples, store, Path(run.output.samples).parent
    )
    write_csv(run.output.events, events)
