"""What the Snakefile settles as it is read: its config, its results folder and its jobs' threads."""

import math
import os
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake.utils import update_config

from crs.config import Config
from crs.core.messages import CrsError
from crs.workflow import plain_errors
from crs.workflow.demo import demo_config
from crs.workflow.lines import SurveyConfig, as_values, load_lines, load_values
from crs.workflow.params import named_files
from crs.workflow.run import Run

CLUSTER_THREADS = 4


def chosen_config(workflow: Any, config: Mapping[str, Any], module: str | None) -> Config | SurveyConfig:
    """Check the Snakefile's `config`, or load the demo's if there is none.

    `module` is the name under which the Snakefile was imported, or None.
    """
    run = Run.of(workflow)
    _spare_python_its_spaces()
    with plain_errors():
        submitted = run.as_submitted(str(module))
        chosen = load_values(submitted, "The run") if submitted else _load(workflow, config, module)
        if isinstance(chosen, Config):
            _refuse_results_as_input(chosen, results_folder(workflow, chosen.name))
    run.settings[str(module)] = as_values(chosen)
    return chosen


def results_folder(workflow: Any, name: str) -> Path:
    """Where `results/NAME` is, once Snakemake has put a module's `prefix` before it."""
    return Path(workflow.modifier.modify_path(f"results/{name}/"))


def job_threads(workflow: Any, tiles: int = 1) -> Callable[[Any], int]:
    """A rule's `threads`. They are asked for once the jobs are planned, when the executor is known.

    On one machine a job has all cores, or half where tiles or lines pair up. On a cluster, `cores` says
    nothing of what one job should ask for.
    """

    def threads(wildcards: Any) -> int:
        settings = workflow.resource_settings
        if settings.max_threads or settings.cores is None or is_on_a_cluster(workflow):
            return settings.max_threads or CLUSTER_THREADS
        side_by_side = 2 if len(Run.of(workflow).sizes) > 1 else tiles
        return settings.cores // math.gcd(settings.cores, side_by_side, 2)

    return threads


def is_on_a_cluster(workflow: Any) -> bool:
    """Tell whether this process submits jobs, or is such a job."""
    return workflow.non_local_exec or workflow.remote_exec


def _load(workflow: Any, config: Mapping[str, Any], module: str | None) -> Config | SurveyConfig:
    """Where `config` is just what the files say, read those again: for their folders, and for our errors."""
    command_line = workflow.config_settings
    # Those that a Snakefile names come last in this list, but give way to the command line's.
    named = workflow.configfiles[len(command_line.configfiles) :]
    files = [Path(file) for file in (*named, *command_line.configfiles)]
    overrides = command_line.config
    as_read: dict[str, Any] = {}
    for values in (*map(load_configfile, files), overrides):
        update_config(as_read, values)
    if config and config != as_read:
        return load_values(config, f"The config of the module {module}" if module else "The config")
    if files or {"input", "lines"} & overrides.keys():
        return load_lines(files, overrides)
    if module:
        raise CrsError(f'The module {module} has no config. Give it `config: settings_of("line.yaml")`.')
    return demo_config(overrides)


def _refuse_results_as_input(config: Config, folder: Path) -> None:
    """Snakemake deletes a job's results before it runs. None writes in `input`, the demo line's folder."""
    results = folder.resolve()
    for path in named_files(config.model_dump()):
        if path.resolve().is_relative_to(results) and not path.resolve().is_relative_to(results / "input"):
            raise CrsError(
                f"The config names {path}, which this run may overwrite. "
                f"Copy it out of {folder}, and name the copy."
            )


def _spare_python_its_spaces() -> None:
    """Snakemake starts a cluster's jobs with the interpreter's path unquoted, which a space would break."""
    python = Path(sys.executable)
    if shlex.quote(sys.executable) != sys.executable:
        os.environ["PATH"] = os.pathsep.join([str(python.parent), os.environ.get("PATH", "")])
        sys.executable = python.name
