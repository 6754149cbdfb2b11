from crs.core.messages import CrsError
from crs.workflow.job import job

with job(snakemake):
    raise CrsError(
        f"The target `{snakemake.rule}` exists only for 2-D lines, and `geometry.dimensions` is 3. "
        "A volume has every target but cds, gathers and diffractions."
    )
