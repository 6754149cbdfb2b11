from crs.formats.store import read_grid, read_parts, write_csv, write_parts
from crs.stack.locations import gathered, listed_events
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    plan, grid = read_plan(run), read_grid(run.input.geometry)
    arrays = gathered([read_parts(path) for path in run.input.volumes], plan, grid)
    write_parts(run.output.locations, arrays)
    write_csv(run.output.events, listed_events(arrays, plan, grid))
