from crs.datum.continuation import continue_upwards
from crs.io.store.files import read_dataset, write_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(run.output.section, continue_upwards(read_dataset(run.input.section), run.config.redatum))
