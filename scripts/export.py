from crs.io.export.sections import export_variables
from crs.io.export.velocities import velocity_functions
from crs.io.store.files import open_dataset, write_csv
from crs.workflow.job import job

with job(snakemake) as run:
    files = list(zip(run.output[: len(run.params.contents)], run.params.contents, strict=True))
    for result, source in run.input.items():
        names = {path: variable for path, (of, variable) in files if of == result}
        text = [f"Name: {run.config.name}", f"From: {result}.nc", run.params.polarity]
        export_variables(names, open_dataset(source), text, run.params.steps[result])
    if hasattr(run.output, "functions"):
        write_csv(run.output.functions, velocity_functions(open_dataset(run.input.velocity)))
