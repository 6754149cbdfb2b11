from crs.datum.floating import floating_datum
from crs.formats.store import write_csv
from crs.workflow.job import job

with job(snakemake) as run:
    survey = run.survey()
    v0 = run.near_surface_velocity(survey.grid.places())
    write_csv(run.output.datum, floating_datum(survey, v0, run.config.surface))
