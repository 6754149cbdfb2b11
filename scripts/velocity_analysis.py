from crs.io.store.files import write_parts
from crs.products.nmo import analyse_velocities
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    write_parts(run.output.analysis, analyse_velocities(run.survey(), read_plan(run))._asdict())
