"""Which jobs share one place in a cluster's queue. Snakemake ignores groups on one machine."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from crs.workflow.params import folder_of
from crs.workflow.sizing import Size
from crs.workflow.start import is_on_a_cluster
from crs.workflow.steps import step_of

# With few tiles, a stage is one job. These are its rule files; the others are the stage `depth`.
RULE_FILES = {
    "traces": ("preprocess", "near_surface"),
    "stack": ("search", "statics", "multiples", "stack", "volume", "redatum"),
}
# With many, each tile is a job of its own, and the whole-survey rules between them join up. No group reaches
# past the preprocessing, so that a user's own step fits in there.
CHAINS = {
    "traces": ("ingest", "first_breaks", "weathering_model", "preprocess_traces"),
    "plan": ("surface_smoothing", "plan_stack", "begin_statics"),
    "statics": ("final_statics", "velocity_analysis"),
    "stack": (
        "join_stack", "join_locations", "join_volume", "compare_stages", "redatum_stack", "redatum_volume",
        "time_migration", "picks", "tomography", "given_model",
    ),
    "depth": ("join_images", "well_ties", "export_depth", "report"),
}  # fmt: skip
TURN = "crs_turn"


def taking_turns(workflow: Any) -> dict[str, Callable[[Any], int]]:
    """A resource of which a cluster's job has one, and each of its rules needs one.

    So a group asks for the cores and the memory of its largest rule, and runs one rule at a time. Snakemake
    would otherwise fill all the node's cores.
    """
    workflow.register_resource(TURN, 1)
    workflow.resourcescope(**{TURN: "local"})
    return {TURN: lambda wildcards: int(is_on_a_cluster(workflow))}


def group_jobs(workflow: Any, folder: Path, size: Size) -> None:
    """Call this after a line's last rule. A `group` that a user has given stays."""
    for rule in workflow.rules:
        if folder_of(rule) == folder and rule.output and rule.group is None:
            rule.group = (
                _stage(Path(str(rule.snakefile)).stem) if size.fits_one_node else _chain(step_of(rule))
            )


def _stage(file: str) -> str:
    return next((stage for stage, files in RULE_FILES.items() if file in files), "depth")


def _chain(rule: str) -> str | None:
    return next((chain for chain, rules in CHAINS.items() if rule in rules), None)
