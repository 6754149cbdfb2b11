from crs import pipeline
from crs.io.store.files import open_dataset, read_csv, write_csv
from crs.workflow.job import job

with job(snakemake) as run:
    events, stack = read_csv(run.input.events), open_dataset(run.input.stack)
    picks = pipeline.tomography_picks(events, stack, run.survey(), run.config.picks)
    write_csv(run.output.picks, picks.kept)
    write_csv(run.output.rejected, picks.rejected)
