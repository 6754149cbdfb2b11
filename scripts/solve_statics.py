from crs.statics.correlate import Correlations
from crs.statics.iterate import advance
from crs.workflow.job import job
from crs.workflow.stacking import read_plan, read_records, read_state, write_state

with job(snakemake) as run:
    correlations, config = read_records(run.input.correlations, Correlations), run.config
    write_state(
        run,
        advance(run.survey(), read_plan(run), read_state(run), correlations, config.stack, config.statics),
    )
