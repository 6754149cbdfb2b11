from crs.statics.iteration import begin
from crs.workflow.job import job
from crs.workflow.stacking import read_plan, write_state

with job(snakemake) as run:
    write_state(run, begin(run.survey(), read_plan(run), run.config.stack))
