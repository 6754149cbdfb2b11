from crs.io.store.files import write_dataset
from crs.products.every_sample import every_sample
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    write_dataset(run.output.section, every_sample(run.survey(), read_plan(run), run.config.stack))
