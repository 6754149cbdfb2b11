"""The `crs` command. Each subcommand imports what it needs when it runs, to start quickly."""

import logging
import sys
from typing import Annotated

import typer

from crs import __version__
from crs.cli.init import init
from crs.cli.inspect import inspect
from crs.cli.report import report
from crs.cli.run import PASS_THROUGH, demo, run
from crs.cli.trial import trial
from crs.cli.view import view
from crs.compute import compiling
from crs.core.messages import CrsError, log

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command()(inspect)
app.command()(init)
app.command(context_settings=PASS_THROUGH)(run)
app.command(context_settings=PASS_THROUGH)(demo)
app.command()(report)
app.command()(view)
app.command("try", context_settings={"ignore_unknown_options": True})(trial)  # values may be negative


def _show_version(asked: bool) -> None:
    if asked:
        print("crs-imaging", __version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Land seismic data to a depth image with the Common-Reflection-Surface method."""


def main() -> None:
    warnings = logging.StreamHandler()
    warnings.setLevel(logging.WARNING)
    warnings.setFormatter(logging.Formatter("Warning: %(message)s"))
    log.addHandler(warnings)
    compiling.setLevel(logging.INFO)
    if sys.stderr.isatty():
        compiling.addHandler(logging.StreamHandler())
    try:
        app(prog_name="crs")
    except (CrsError, OSError) as error:
        sys.exit(f"Error: {error}")
