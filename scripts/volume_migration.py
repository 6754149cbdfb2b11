from crs.formats.models import read_areal_model
from crs.formats.stacking import write_records
from crs.formats.store import open_dataset
from crs.migration.areal import migrate
from crs.workflow.job import job

with job(snakemake) as run:
    model, ground = read_areal_model(run.input.model)
    write_records(
        run.output.image,
        migrate(open_dataset(run.input.stack), model, ground, run.config.migration, run.tile),
    )
