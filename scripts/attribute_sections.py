from crs.io.store.files import read_dataset, write_dataset
from crs.products.attributes import attribute_sections
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(run.output.section, attribute_sections(read_dataset(run.input.stack)))
