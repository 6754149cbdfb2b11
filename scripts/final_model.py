import numpy as np

from crs import pipeline
from crs.io.store.files import read_csv, read_grid, write_csv, write_dataset
from crs.io.store.models import read_analysis, read_estimate
from crs.velocity.section import gathers_section, moveout_table
from crs.velocity.tomography.line import reflection_points
from crs.workflow.job import job

with job(snakemake) as run:
    tiles_by_model = np.reshape(run.input.analyses, (len(run.input.models), -1))
    steps = zip(map(read_estimate, run.input.models), map(read_analysis, tiles_by_model), strict=True)
    section, final = pipeline.final_model(steps, read_grid(run.input.geometry), read_csv(run.input.statics))
    write_csv(run.output.flatness, final.flatness)
    write_csv(run.output.moveout, moveout_table(final.analyses))
    write_csv(run.output.points, reflection_points(final.estimate))
    write_dataset(run.output.gathers, gathers_section(final.analyses[0], final.analysis))
    write_dataset(run.output.velocity, section)
