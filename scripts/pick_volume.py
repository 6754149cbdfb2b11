from crs import pipeline
from crs.io.store.files import read_csv, write_csv
from crs.workflow.job import job
from crs.workflow.stacking import read_plan

with job(snakemake) as run:
    picks, rejected = pipeline.volume_picks(
        read_csv(run.input.events), read_plan(run), run.survey(), run.config.picks
    )
    write_csv(run.output.picks, picks)
    write_csv(run.output.rejected, rejected)
