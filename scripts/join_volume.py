from crs.formats.store import read_parts, write_dataset
from crs.stack.volume_result import assemble
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    plan = read_plan(run)
    tiles = [read_parts(path) for path in run.input.volumes]
    write_dataset(run.output.volume, assemble(tiles, run.survey(), plan, read_events(run, plan)))
