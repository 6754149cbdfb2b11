from crs import pipeline
from crs.io.store.files import read_grid, write_csv
from crs.io.store.volumes import read_locations, write_locations
from crs.stack.locations import listed_events
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    plan, grid = read_plan(run), read_grid(run.input.geometry)
    summed = pipeline.join_locations([read_locations(path) for path in run.input.volumes], plan, grid)
    write_locations(run.output.locations, summed)
    write_csv(run.output.events, listed_events(summed, plan, grid))
