import numpy as np

from crs.formats.models import read_estimate
from crs.formats.store import read_csv, read_grid, read_parts, write_csv, write_dataset
from crs.velocity.gathers import Analysis, join
from crs.velocity.section import estimate_section, gathers_section, moveout_table
from crs.velocity.tomography import reflection_points
from crs.velocity.update import choose_model
from crs.workflow.job import job

with job(snakemake) as run:
    estimates = [each for each in map(read_estimate, run.input.models) if not each.settled]
    by_model = np.reshape(run.input.analyses, (len(run.input.models), -1))[: len(estimates)]
    analyses = [join([Analysis(**read_parts(path)) for path in tiles]) for tiles in by_model]
    final = choose_model(estimates, analyses)
    section = estimate_section(
        final.estimate, final.rivals, read_grid(run.input.geometry), read_csv(run.input.statics)
    )
    write_csv(run.output.flatness, final.flatness)
    write_csv(run.output.moveout, moveout_table(analyses))
    write_csv(run.output.points, reflection_points(final.estimate))
    write_dataset(run.output.gathers, gathers_section(analyses[0], final.analysis))
    write_dataset(run.output.velocity, section)
