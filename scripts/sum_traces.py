from crs import pipeline
from crs.io.store.files import read_parts, write_parts
from crs.products.nmo import VelocityAnalysis
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    plan = read_plan(run)
    events, velocities = read_events(run, plan), VelocityAnalysis(**read_parts(run.input.analysis))
    sections = pipeline.sum_traces(
        run.survey(), plan, events, velocities, run.config.stack.max_dips, run.tile
    )
    write_parts(run.output.sections, sections)
