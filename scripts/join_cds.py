from crs.io.store.files import read_grid, read_parts, write_dataset
from crs.stack.result import assemble
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    tiles = [read_parts(path) for path in run.input.sections]
    write_dataset(run.output.section, assemble(tiles, read_plan(run), read_grid(run.input.geometry)))
