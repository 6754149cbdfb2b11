from crs import pipeline
from crs.io.store.models import read_estimate, write_analysis
from crs.workflow.job import job

with job(snakemake) as run:
    estimate = read_estimate(run.input.model)
    write_analysis(run.output.analysis, pipeline.residual_moveout(run.survey(), estimate, run.tile))
