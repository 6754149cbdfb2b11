"""The workflow's steps, in a processor's words."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from crs.workflow.params import folder_of


class Step(NamedTuple):
    words: str
    # A job's seconds on a line of 10,000 traces and one core. Only their ratios count, for the time left.
    cost: float


# By rule.
STEPS = {
    "ingest": Step("Headers and geometry", 1.5),
    "first_breaks": Step("First breaks", 3.0),
    "weathering_model": Step("Refraction statics", 0.6),
    "preprocess_traces": Step("Preprocessing", 0.8),
    "surface_smoothing": Step("Floating datum", 0.1),
    "plan_stack": Step("Apertures and search ranges", 0.4),
    "begin_statics": Step("Band for the residual statics", 0.6),
    "automatic_cmp_stack": Step("Automatic CMP stack", 0.5),
    "search": Step("CRS search", 1.3),
    "smooth_attributes": Step("Attribute smoothing", 0.1),
    "optimise": Step("CRS optimisation", 0.4),
    "correlate": Step("Correlation with the pilot traces", 0.2),
    "solve_statics": Step("Residual statics", 0.4),
    "final_statics": Step("Table of statics", 0.1),
    "export_corrected": Step("Export of the corrected traces", 0.5),
    "attenuate_multiples": Step("Multiple attenuation", 8.0),
    "reject_multiples": Step("Recognition of multiples", 0.5),
    "velocity_analysis": Step("Velocity analysis", 0.2),
    "sum_traces": Step("CRS stack", 2.0),
    "join_stack": Step("Reliability of the stack", 0.3),
    "join_initial_stack": Step("Initial stack", 0.3),
    "compare_stages": Step("Stacks for comparison", 0.7),
    "stack_half": Step("Stack of every second shot", 5.0),
    "compare_halves": Step("Comparison of the split halves", 0.2),
    "redatum_stack": Step("Redatuming", 0.4),
    "picks": Step("Tomography picks", 0.4),
    "given_model": Step("Given velocity model", 0.2),
    "tomography": Step("NIP-wave tomography", 1.5),
    "residual_moveout": Step("Residual moveout", 0.5),
    "update_model": Step("Velocity update", 0.7),
    "final_model": Step("Final velocity model", 0.4),
    "well_ties": Step("Well ties", 0.2),
    "poststack_migration": Step("Poststack depth migration", 0.9),
    "prestack_migration": Step("Prestack depth migration", 1.3),
    "join_images": Step("Reliability of the images", 0.2),
    "time_migration": Step("Poststack time migration", 0.5),
    "time_velocity": Step("Velocities for the PSTM", 3.0),
    "prestack_time_migration": Step("Prestack time migration", 1.3),
    "join_prestack_time": Step("Section of the PSTM", 0.2),
    "depth_to_time": Step("Depth image in time", 0.2),
    "attribute_sections": Step("Sections of radius and velocity", 0.3),
    "every_sample": Step("Search at every sample", 40.0),
    "write_delivery": Step("Delivery", 4.0),
    "partial_stack": Step("CRS gathers", 3.0),
    "join_gathers": Step("Export of the CRS gathers", 0.5),
    "separate_diffractions": Step("Diffraction separation", 0.2),
    "migrate_diffractions": Step("Migration of the diffractions", 0.9),
    "cds_tile": Step("CDS stack", 10.0),
    "join_cds": Step("Section of the CDS stack", 0.2),
    "redatum_cds": Step("Redatuming of the CDS stack", 0.3),
    "migrate_cds": Step("Migration of the CDS stack", 0.9),
    "search_diffractions": Step("Search for diffractions", 1.3),
    "sum_bins": Step("CMP stack", 0.3),
    "sum_volume": Step("CRS stack", 1.5),
    "join_locations": Step("Reliability of the stack", 0.1),
    "join_volume": Step("Interpolation to all bins", 0.6),
    "redatum_volume": Step("Redatuming", 0.8),
    "try_remedies": Step("Trials of band and mutes", 0.8),
    "check_given_model": Step("Check of the given model", 3.0),
    "check_given_volume": Step("Check of the given model", 1.5),
    **{
        f"export_{domain}": Step(f"SEG-Y export of the {what}", 0.3)
        for domain, what in {
            "time": "time sections",
            "depth": "depth sections",
            "cds": "CDS stack",
            "pstm": "PSTM",
            "volume": "volumes",
            "redatumed": "redatumed volumes",
        }.items()
    },
    "report": Step("Report", 6.0),
    "refuse_line": Step("Config", 0.0),
    "survey_report": Step("Mis-ties, and the survey's page", 1.0),
}
WILDCARDS = {"round": "round {}", "iteration": "model {}", "half": "{} shots"}


def step_of(rule: Any) -> str:
    """A rule's name without a module's prefix. The names of our logs begin with it."""
    found = re.match(r"[a-z]+(_[a-z]+)*", Path(rule.log[0]).name) if folder_of(rule) and rule.log else None
    return found[0] if found else rule.name


def line_of(job: Any) -> str:
    """The name of the data set that one of our jobs works on."""
    return job.params.get("line") or Path(job.params.settings["folder"]).name


def described(job: Any) -> str:
    """Say what a job does. A user's own has the name of its rule."""
    wildcards = job.wildcards_dict
    if folder_of(job.rule) is None or step_of(job.rule) not in STEPS:
        return ", ".join([job.rule.name, *wildcards.values()])
    parts = [STEPS[step_of(job.rule)].words]
    parts += [text.format(wildcards[name]) for name, text in WILDCARDS.items() if name in wildcards]
    if tile_count(job) > 1:
        parts.append(f"tile {wildcards['tile'].replace('of', ' of ')}")
    return ", ".join(parts).replace("round final", "final round")


def tile_count(job: Any) -> int:
    """Into how many tiles the step of one of our jobs is cut."""
    return int(job.wildcards_dict.get("tile", "1of1").partition("of")[2])


def logged_error(logs: Sequence[str]) -> str | None:
    """Return the error with which a job's own log ends."""
    with suppress(OSError, IndexError):
        return re.split(r"^ERROR: ", Path(logs[0]).read_text("utf-8", "replace"), flags=re.M)[1].strip()
    return None
