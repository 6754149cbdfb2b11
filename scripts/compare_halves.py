from crs.formats.store import read_dataset, write_dataset
from crs.quality.split_half import compare_halves
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(
        run.output.section, compare_halves(read_dataset(run.input.odd), read_dataset(run.input.even))
    )
