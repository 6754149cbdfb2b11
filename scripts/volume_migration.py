from crs.io.store.files import open_dataset
from crs.io.store.intermediates import write_records
from crs.io.store.models import read_volume_model
from crs.migration.volume import migrate
from crs.workflow.job import job

with job(snakemake) as run:
    model, ground = read_volume_model(run.input.model)
    write_records(
        run.output.image,
        migrate(open_dataset(run.input.stack), model, ground, run.config.migration, run.tile),
    )
