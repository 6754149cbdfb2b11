from crs.formats.cubes import write_cubes
from crs.formats.models import read_areal_model
from crs.formats.stacking import read_records
from crs.formats.store import read_grid
from crs.migration.areal import BlockImage, depths, joined
from crs.workflow.job import job

with job(snakemake) as run:
    model, ground = read_areal_model(run.input.model)
    images = (image for path in run.input.images for image in read_records([path], BlockImage))
    depth = depths(model, ground, run.config.migration)
    write_cubes(run.output.image, joined(images, depth, ground, read_grid(run.input.geometry)))
