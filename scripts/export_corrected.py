from crs.io.export.prestack import write_prestack
from crs.statics.apply import corrected_traces
from crs.workflow.job import job

with job(snakemake) as run:
    survey, text = run.survey(), [run.config.name, "Preprocessed traces with residual statics applied"]
    write_prestack(
        run.output.segy, survey, corrected_traces(survey), [*text, run.params.polarity], run.params.steps
    )
