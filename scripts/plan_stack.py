from crs import pipeline
from crs.io.store.files import read_csv
from crs.io.store.intermediates import write_plan
from crs.workflow.job import job

with job(snakemake) as run:
    write_plan(
        run.output.plan, pipeline.plan_search(run.survey(), read_csv(run.input.datum), run.config.stack)
    )
