from crs.io.store.intermediates import read_records
from crs.statics.correlation import Correlations
from crs.statics.iteration import advance
from crs.workflow.job import job
from crs.workflow.stacking import read_plan, read_state, write_state

with job(snakemake) as run:
    correlations = read_records(run.input.correlations, Correlations)
    survey, plan, before = run.survey(), read_plan(run), read_state(run)
    write_state(run, advance(survey, plan, before, correlations, run.config.stack, run.config.statics))
