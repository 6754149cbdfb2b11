from crs import pipeline
from crs.io.store.files import read_grid
from crs.io.store.volumes import Strips, read_locations, write_volume
from crs.stack.locations import LocationStacks
from crs.stack.volume_redatuming import redatum
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    stacks = LocationStacks.of(read_locations(run.input.locations), read_plan(run))
    on_flat = redatum(stacks, Strips(run.input.cmp), run.config.redatum)
    write_volume(
        run.output.volume, pipeline.fill_volume(*on_flat, read_grid(run.input.geometry), run.config.stack)
    )
