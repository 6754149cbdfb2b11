from crs.io.store.files import read_dataset, write_dataset
from crs.qc.split_half import compare_halves
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(
        run.output.section, compare_halves(read_dataset(run.input.odd), read_dataset(run.input.even))
    )
