"""The report of a whole run. `crs report` draws that of a partial one."""

from crs.workflow.history import jobs_behind

REPORTED = files_of("preprocess", "stack", "redatum", "velocity", "migrate")
REPORTED += files_of("near_surface") if CONFIG.needs_first_breaks() else []
REPORTED += files_of("attenuate_multiples", "reject_multiples") + CHECKS
REPORTED += files_of(*(name for name in ("cds", "gathers", "diffractions") if getattr(CONFIG, name).enabled))


rule report:
    """Findings and figures on one page, and each figure as a file."""
    input:
        REPORTED,
    output:
        page=f"{OUT}/report.html",
        summary=f"{OUT}/summary.json",
        # `crs report` removes this, so that its page never passes for this rule's.
        complete=f"{OUT}/figures/.complete",
    params:
        settings=settings(5, *type(CONFIG).model_fields),
        jobs=lambda wildcards: jobs_behind(workflow, FOLDER, rules.report.input),
    threads: THREADS
    resources:
        **needs(30, 0.8),
    log:
        f"{LOGS}/report.log",
    benchmark:
        f"{BENCHMARKS}/report.tsv"
    script:
        "../scripts/report.py"


EVERYTHING = REPORTED + files_of("export", "report")
