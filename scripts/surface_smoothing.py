from crs import pipeline
from crs.datum.floating import floating_datum
from crs.io.store.files import write_csv
from crs.workflow.job import job

with job(snakemake) as run:
    survey = run.survey()
    v0 = pipeline.near_surface_velocity(run.config.near_surface_velocity, run.dataset("near_surface"))
    write_csv(run.output.datum, floating_datum(survey, v0(survey.grid.places()), run.config.surface))
