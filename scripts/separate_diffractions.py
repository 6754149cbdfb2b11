from crs.io.store.files import read_dataset, write_dataset
from crs.products.diffractions import diffraction_section
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(
        run.output.section, diffraction_section(read_dataset(run.input.section), run.config.diffractions)
    )
