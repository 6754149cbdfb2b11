from crs.formats.store import read_parts, write_csv, write_dataset
from crs.search.pragmatic import CmpStack
from crs.stack.result import assemble, event_table, with_automatic_stack
from crs.workflow.job import job
from crs.workflow.stacking import read_plan, read_records

with job(snakemake) as run:
    plan = read_plan(run)
    section = assemble([read_parts(path) for path in run.input.sections], plan, run.survey().grid)
    if run.input.get("cmp"):
        section = with_automatic_stack(
            section, CmpStack.join(read_records(run.input.cmp, CmpStack)).stack, plan
        )
    write_dataset(run.output.section, section)
    if run.output.get("events"):
        write_csv(run.output.events, event_table(section))
