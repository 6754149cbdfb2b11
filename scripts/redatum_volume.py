from crs.formats.cubes import Strips, write_cubes
from crs.formats.store import read_grid, read_parts
from crs.stack.locations import LocationStacks
from crs.stack.volume_redatuming import redatum
from crs.stack.volume_result import cubes
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    stacks = LocationStacks.of(read_parts(run.input.locations), read_plan(run))
    on_level = redatum(stacks, Strips(run.input.cmp), run.config.redatum)
    write_cubes(run.output.volume, cubes(*on_level, read_grid(run.input.geometry), run.config.stack))
