"""What the Snakefile does before its first job."""

import math
import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from snakemake.shell import shell
from snakemake_interface_executor_plugins.settings import ExecMode

from crs.compute.folders import PARTIAL, lock
from crs.config import Config
from crs.config.load import load_config
from crs.core.messages import CrsError
from crs.workflow import QUIET_JOBS, SCHEDULER
from crs.workflow.demo import demo_config
from crs.workflow.params import named_files

CLUSTER_THREADS = 4
# A sum that BLAS shares between threads depends on their number, and Snakemake sets these to the job's.
BLAS_THREADS = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]

_held: list[IO[str]] = []


def chosen_config(files: Sequence[Path], overrides: Mapping[str, Any]) -> Config:
    """Load the user's config, or the demo's if there is none. A fault ends Snakemake without a traceback."""
    try:
        own = files or "input" in overrides
        config = load_config(*files, overrides=overrides) if own else demo_config(overrides)
        _refuse_results_as_input(config)
    except CrsError as error:
        sys.exit(f"Error: {error}")
    return config


def _refuse_results_as_input(config: Config) -> None:
    """Snakemake deletes a job's results before it runs. None writes in `input`, the demo line's folder."""
    results = Path("results", config.name).resolve()
    for path in named_files(config.model_dump()):
        if path.resolve().is_relative_to(results) and not path.resolve().is_relative_to(results / "input"):
            raise CrsError(
                f"The config names {path}, which this run may overwrite. "
                f"Copy it out of results/{config.name}, and name the copy."
            )


def job_threads(workflow: Any, tiles: int = 1) -> int:
    """Give a job all cores, or half where tiles pair up, so that one starts Python while the other works.

    A cluster job sees its node's cores, which are not all its own.
    """
    settings = workflow.resource_settings
    if settings.max_threads or settings.cores is None or workflow.exec_mode == ExecMode.REMOTE:
        return settings.max_threads or CLUSTER_THREADS
    return settings.cores // math.gcd(settings.cores, tiles, 2)


def job_variables() -> dict[str, str]:
    return {SCHEDULER: str(os.getpid()), **dict.fromkeys(BLAS_THREADS, "1")}


def prepare_shell() -> None:
    # `crs run` ends its jobs on Ctrl-C itself, so that they print no traceback.
    trap = "trap '' INT; " if os.environ.get(QUIET_JOBS) else ""
    variables = [f"{name}={value}" for name, value in job_variables().items()]
    shell.prefix(f"set -euo pipefail; {trap}export {' '.join(variables)}; ")
    # Snakemake starts scripts with the interpreter's path unquoted, which a space in it would break.
    python = Path(sys.executable)
    if shlex.quote(sys.executable) != sys.executable:
        os.environ["PATH"] = os.pathsep.join([str(python.parent), os.environ.get("PATH", "")])
        sys.executable = python.name


def claim(results: str) -> None:
    """Lock one data set's folder until this process ends, and clear away what killed jobs left in it.

    Snakemake's own lock outlives a killed run, and one run's end unlocks all others in the folder.
    """
    try:
        _held.append(lock(Path(results, ".lock"), wait=False))
        for leftover in Path(results).rglob(f"{PARTIAL}*"):
            leftover.unlink(missing_ok=True)
    except BlockingIOError:
        sys.exit(f"Error: another run is working in {results}. Wait for it, or give this one another `name`.")
    except OSError as error:
        sys.exit(f"Error: {results} cannot be written: {error.strerror}.")


def clear_logs(workflow: Any) -> None:
    """Delete each job's old log as it is handed over, so that no earlier error passes for this attempt's."""
    run = workflow.scheduler.run

    def run_afresh(jobs: list[Any], executor: Any = None) -> None:
        for job in jobs:
            for log in job.log:
                Path(log).unlink(missing_ok=True)
        run(jobs, executor)

    workflow.scheduler.run = run_afresh
