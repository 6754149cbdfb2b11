from crs.formats.prestack import prestack_headers
from crs.formats.segy_writer import write_segy
from crs.statics.apply import corrected_traces
from crs.workflow.job import job

with job(snakemake) as run:
    survey, text = (
        run.survey(),
        [run.config.name, "Preprocessed traces with residual statics applied, sorted by CMP"],
    )
    write_segy(
        run.output.segy,
        corrected_traces(survey),
        survey.start,
        survey.interval,
        prestack_headers(survey),
        text,
    )
