from crs.io.store.files import read_csv, write_csv
from crs.velocity.picking.picks import pick_volume
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    picks, rejected = pick_volume(read_csv(run.input.events), read_plan(run), run.survey(), run.config.picks)
    write_csv(run.output.picks, picks)
    write_csv(run.output.rejected, rejected)
