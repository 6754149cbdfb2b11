import numpy as np

from crs.formats.prestack import with_statics_applied, write_prestack, write_samples
from crs.formats.store import write_geometry
from crs.stack.gathers import gather_geometry
from crs.workflow.job import job

with job(snakemake) as run:
    gathers = gather_geometry(with_statics_applied(run.survey()), run.config.gathers)
    write_samples(run.output.samples, [np.load(path, mmap_mode="r") for path in run.input.tiles])
    write_geometry(run.output.geometry, gathers)
    write_prestack(
        run.output.segy, gathers, np.load(run.output.samples, mmap_mode="r"), [run.config.name, "CRS gathers"]
    )
