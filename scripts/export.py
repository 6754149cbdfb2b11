from crs.io.export.sections import export_variables
from crs.io.store.files import open_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    files = list(zip(run.output, run.params.contents, strict=True))
    for result, source in run.input.items():
        names = {path: variable for path, (of, variable) in files if of == result}
        export_variables(names, open_dataset(source), [f"Name: {run.config.name}", f"From: {result}.nc"])
