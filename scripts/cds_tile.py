from crs.core.rays.model import from_section
from crs.io.store.files import read_dataset, write_parts
from crs.products.cds import cds_tile
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    model = from_section(read_dataset(run.input.velocity)) if run.input.get("velocity") else None
    write_parts(run.output.section, cds_tile(run.survey(), read_plan(run), run.config.cds, model, run.tile))
