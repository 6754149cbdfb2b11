from crs.io.store.files import write_csv
from crs.statics.state import StaticsState
from crs.workflow.job import job
from crs.workflow.stacking import read_state

with job(snakemake) as run:
    state = read_state(run) if run.input.get("state") else StaticsState.untouched(run.survey())
    write_csv(run.output.statics, state.statics)
    write_csv(run.output.convergence, state.history)
