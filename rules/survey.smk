"""A survey of several lines. Each is this workflow as a module, and its rules begin with its name."""

from crs.workflow import OPTIONAL, SNAKEFILE, STAGES
from crs.workflow.lines import as_values
from crs.workflow.params import pack_nothing
from crs.workflow.start import results_folder
from crs.workflow.survey import compared_files, draw_what_finished, listed_lines, module_names

OUT = f"results/{CONFIG.name}"
FOLDER = results_folder(workflow, CONFIG.name)
MODULES = module_names(CONFIG)
LINES = listed_lines(CONFIG)
# No job writes these files. They stand for the lines with a faulty config, which fail as any other does.
REFUSED = [f"{OUT}/refused/{number}" for number in range(len(CONFIG.refused))]

for line, line_module in zip(CONFIG.lines, MODULES):
    line_prefix = f"{line_module}_"

    module:
        name:
            line_module
        snakefile:
            SNAKEFILE
        config:
            as_values(line)

    use rule * from line_module as line_prefix*


def of_lines(target):
    """The files that each line's rule of this name asks for."""
    chosen = [getattr(rules, f"{name}_{target}") for name in MODULES]
    return [file for each in chosen for file in each.output or each.input]


rule refuse_line:
    """Fail, with the fault in a line's config."""
    output:
        f"{OUT}/refused/{{number}}",
    params:
        settings=pack_nothing(FOLDER, 1),
        line=lambda wildcards: list(CONFIG.refused)[int(wildcards.number)],
        fault=lambda wildcards: list(CONFIG.refused.values())[int(wildcards.number)],
    log:
        f"{OUT}/logs/refuse_line.{{number}}.log",
    localrule: True
    retries: 0
    script:
        "../scripts/refuse_line.py"


rule report:
    """The survey's page: the map, each line's verdict, and the mis-ties where lines cross."""
    input:
        compared_files(CONFIG),
        REFUSED,
    output:
        page=f"{OUT}/report.html",
        summary=f"{OUT}/summary.json",
        misties=f"{OUT}/misties.csv",
    params:
        settings=pack_nothing(FOLDER, 1),
        lines=LINES,
    resources:
        mem_mb=2000,
        runtime=20,
    log:
        f"{OUT}/logs/survey_report.log",
    script:
        "../scripts/survey_report.py"


for stage in (*STAGES, *OPTIONAL):
    if stage != "report":

        rule:
            name:
                stage
            input:
                of_lines(stage),
                REFUSED,


EVERYTHING = [*of_lines("all"), *rules.report.output]


onerror:
    draw_what_finished(workflow, FOLDER, LINES)
