"""`crs run` and `crs demo`."""

import sys
from typing import Annotated

import typer

from crs.core.messages import CrsError
from crs.workflow import TARGETS, collect_rarely

PASS_THROUGH = {"ignore_unknown_options": True, "allow_interspersed_args": False}


def run(
    arguments: Annotated[
        list[str], typer.Argument(metavar="CONFIG...", help="YAML files, then any targets and options.")
    ],
) -> None:
    _launch(arguments, demo="")


# The command's help. A docstring in place could not quote the targets.
run.__doc__ = f"""Process a data set into results/NAME, redoing only what is missing or out of date.

Several lines' configs, or that of a survey, run together and end with the survey's page.

{TARGETS}

\b
These options may follow, and any other of Snakemake's:
  --set KEY=VALUE a config key, such as stack.max_angle=40; repeatable
  --cores N       use N cores, not all
  --profile NAME  workstation, slurm, cluster, or a folder of your own
  --dry-run       list the steps that would run, and why
  --verbose       show Snakemake's own output
"""


def demo(
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="TARGET", help="Targets and options, as for run.")
    ] = None,
    volume: Annotated[bool, typer.Option("--volume", help="A 3-D survey, into results/volume.")] = False,
) -> None:
    """Make a small synthetic land line, and process it into results/demo."""
    _launch(arguments or [], demo="volume" if volume else "demo")


def _launch(arguments: list[str], demo: str) -> None:
    if sys.platform == "win32":
        raise CrsError("The workflow needs bash and file locks, which Windows lacks. Run it under WSL.")
    collect_rarely()
    from crs.workflow.launch import run_workflow

    run_workflow(arguments, demo)
