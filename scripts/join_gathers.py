import numpy as np

from crs.io.export.prestack import with_statics_applied, write_prestack
from crs.io.store.files import write_geometry
from crs.io.store.samples import write_samples
from crs.products.gathers import gather_geometry
from crs.workflow.job import job

with job(snakemake) as run:
    gathers = gather_geometry(with_statics_applied(run.survey()), run.config.gathers)
    write_samples(run.output.samples, [np.load(path, mmap_mode="r") for path in run.input.tiles])
    write_geometry(run.output.geometry, gathers)
    samples, text = (
        np.load(run.output.samples, mmap_mode="r"),
        [run.config.name, "CRS gathers", run.params.polarity],
    )
    write_prestack(run.output.segy, gathers, samples, text, run.params.steps)
