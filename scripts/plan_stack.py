from crs.formats.guide import read_guide
from crs.formats.stacking import write_plan
from crs.formats.store import read_csv
from crs.search.planning import make_plan
from crs.workflow.job import job

with job(snakemake) as run:
    survey, config = run.survey(), run.config.stack
    guide = read_guide(config.velocity_guide, survey.time[-1])
    write_plan(run.output.plan, make_plan(survey, read_csv(run.input.datum), config, guide))
