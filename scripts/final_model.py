import numpy as np

from crs.formats.models import read_estimate
from crs.formats.store import read_grid, read_parts, write_csv, write_dataset
from crs.velocity.gathers import Analysis, join
from crs.velocity.section import estimate_section, gathers_section, moveout_table
from crs.velocity.tomography import reflection_points
from crs.velocity.update import choose_model
from crs.workflow.job import job

with job(snakemake) as run:
    by_model = np.reshape(run.input.analyses, (len(run.input.models), -1))
    analyses = [join([Analysis(**read_parts(path)) for path in tiles]) for tiles in by_model]
    final = choose_model([read_estimate(path) for path in run.input.models], analyses)
    write_csv(run.output.flatness, final.flatness)
    write_csv(run.output.moveout, moveout_table(analyses))
    write_csv(run.output.points, reflection_points(final.estimate))
    write_dataset(run.output.gathers, gathers_section(analyses[0], final.analysis))
    write_dataset(run.output.velocity, estimate_section(final.estimate, read_grid(run.input.geometry)))
