"""`crs run` and `crs demo`."""

from typing import Annotated

import typer

from crs.workflow import collect_rarely
from crs.workflow.terminal import TARGETS

PASS_THROUGH = {"ignore_unknown_options": True, "allow_interspersed_args": False}


def run(
    arguments: Annotated[
        list[str], typer.Argument(metavar="CONFIG", help="The YAML file, then any targets and options.")
    ],
) -> None:
    _launch(arguments, demo="")


# The command's help. A docstring in place could not quote the targets.
run.__doc__ = f"""Process a data set into results/NAME, redoing only what is missing or out of date.

{TARGETS}

\b
Any Snakemake option may follow, such as:
  --cores N       use N cores, not all
  --profile NAME  workstation, slurm, cluster, or a folder of your own
  --dry-run       list the jobs, and why each would run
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
    collect_rarely()
    from crs.workflow.launch import run_workflow

    run_workflow(arguments, demo)
