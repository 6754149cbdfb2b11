from crs.io.store.files import read_grid
from crs.io.store.intermediates import read_records
from crs.io.store.models import read_volume_model
from crs.io.store.volumes import write_volume
from crs.migration.volume import BlockImage, depths, joined
from crs.qc.masks import volume_with_masked_image
from crs.workflow.job import job

with job(snakemake) as run:
    model, ground = read_volume_model(run.input.model)
    images = (image for path in run.input.images for image in read_records([path], BlockImage))
    depth = depths(model, ground, run.config.migration)
    volume = joined(images, depth, model, ground, read_grid(run.input.geometry))
    write_volume(run.output.image, volume_with_masked_image(volume))
