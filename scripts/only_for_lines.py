from crs.core.messages import CrsError
from crs.workflow.job import job

with job(snakemake) as run:
    raise CrsError(
        f"The target `{run.params.target}` exists only for 2-D lines, and `geometry.dimensions` is 3. "
        "A volume has every target but cds, gathers, diffractions, pstm and thesis."
    )
