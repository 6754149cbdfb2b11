from crs.core.messages import CrsError
from crs.workflow.job import job

with job(snakemake) as run:
    raise CrsError(run.params.fault)
