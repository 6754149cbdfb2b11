"""Which jobs share one place in a cluster's queue. Snakemake ignores groups on one machine."""

from pathlib import Path
from typing import Any

from snakemake.jobs import GroupJob

from crs.workflow.sizing import Size

# With few tiles, a stage is one job. These are its rule files; the others are the stage `depth`.
RULE_FILES = {
    "traces": ("preprocess", "near_surface"),
    "stack": ("search", "statics", "multiples", "stack", "volume", "redatum"),
}
# With many, each tile is a job of its own, and the whole-survey rules between them join up.
CHAINS = {
    "traces": (
        "ingest", "first_breaks", "weathering_model", "preprocess_traces",
        "surface_smoothing", "plan_stack", "begin_statics",
    ),
    "statics": ("final_statics", "velocity_analysis"),
    "stack": (
        "join_stack", "join_locations", "join_volume", "compare_stages", "redatum_stack", "redatum_volume",
        "time_migration", "picks", "tomography", "given_model",
    ),
    "depth": ("join_images", "well_ties", "export_depth", "report"),
}  # fmt: skip


def group_jobs(workflow: Any, size: Size, threads: int) -> None:
    """Call this after the last rule. A group asks for `threads` cores, and its jobs take turns on them."""
    for rule in workflow.rules:
        if rule.script and rule.name not in workflow._localrules:
            rule.group = _stage(Path(rule.snakefile).stem) if size.fits_one_node else _chain(rule.name)
    if workflow.resource_settings.cores is None:
        workflow.global_resources["_cores"] = threads
    GroupJob.log_error = _blame_one_job  # type: ignore[method-assign,assignment]


def _stage(file: str) -> str:
    return next((stage for stage, files in RULE_FILES.items() if file in files), "depth")


def _chain(rule: str) -> str | None:
    return next((chain for chain, rules in CHAINS.items() if rule in rules), None)


def _blame_one_job(group: GroupJob, msg: str | None = None, **details: Any) -> None:
    """Snakemake's own report names every job of the group, and drops the scheduler's message."""
    unfinished = [job for job in group if not all(Path(output).exists() for output in job.output)]
    failed = [job for job in unfinished if any(_has_error(Path(log)) for log in job.log)]
    [*failed, *unfinished, *group][0].log_error(msg, **details)


def _has_error(log: Path) -> bool:
    return log.exists() and "ERROR: " in log.read_text("utf-8", "replace")
