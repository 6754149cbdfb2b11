from crs import pipeline
from crs.io.store.files import write_parts
from crs.io.store.intermediates import read_corrections
from crs.io.traces.ingest import read_index
from crs.qc.remedies import statics_left
from crs.workflow.job import job
from crs.workflow.stacking import read_events, read_plan

with job(snakemake) as run:
    config, plan, statics = run.config, read_plan(run), None
    corrections = read_corrections(run.input.corrections) if run.input.corrections else None
    index = read_index(run.input.headers, config.input)
    reflections = pipeline.try_remedies(index, config, run.dataset("near_surface"), corrections, plan)
    if run.input.events:
        statics = statics_left(run.survey(), plan, read_events(run, plan), config.stack)
    write_parts(run.output.trials, {"reflections": reflections, "statics": statics})
