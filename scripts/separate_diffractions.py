from crs.formats.store import read_dataset, write_dataset
from crs.stack.diffractions import diffraction_section
from crs.workflow.job import job

with job(snakemake) as run:
    write_dataset(
        run.output.section, diffraction_section(read_dataset(run.input.section), run.config.diffractions)
    )
