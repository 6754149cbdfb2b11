from crs.core.rays.ground import ground_of
from crs.formats.models import read_picks
from crs.formats.store import open_dataset, read_csv, write_csv
from crs.velocity.picks import complete, pick
from crs.workflow.job import job

with job(snakemake) as run:
    stack = open_dataset(run.input.stack)
    survey = run.survey()
    config = run.config.picks
    if config.path:
        ground = ground_of(stack, survey)
        picks = complete(read_picks(config.path, ground), ground)
        rejected = picks[:0].assign(reason="")
    else:
        picks, rejected = pick(read_csv(run.input.events), stack, survey, config)
    write_csv(run.output.picks, picks)
    write_csv(run.output.rejected, rejected)
