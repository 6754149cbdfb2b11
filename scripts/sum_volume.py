from crs.io.store.intermediates import read_events
from crs.io.store.volumes import Strips, write_locations
from crs.stack.volume import stack_tile
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    plan = read_plan(run)
    events = read_events(run.input.events, plan)
    diffractions = read_events(run.input.diffractions, plan) if run.input.diffractions else None
    summed = stack_tile(
        run.survey(), plan, run.config.stack, events, diffractions, Strips(run.input.cmp), run.tile
    )
    write_locations(run.output.volumes, summed)
