from crs.formats.ingest import read_index, recipe_for
from crs.formats.near_surface import read_first_breaks
from crs.formats.store import write_csv, write_parts
from crs.near_surface.analysis import first_breaks
from crs.workflow.job import job

with job(snakemake) as run:
    recipe = recipe_for(*read_index(run.input.headers, run.config.input), run.config.preprocess)
    config = run.config.near_surface
    table, wavelet = first_breaks(recipe, config, read_first_breaks(config.picks, recipe.time[-1]))
    write_csv(run.output.picks, table)
    write_parts(run.output.wavelet, wavelet._asdict())
