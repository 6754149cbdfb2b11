"""`crs view`: the traces and sections in a browser, with corrections by eye."""

from pathlib import Path
from typing import Annotated

import typer

from crs.cli.inspect import Cores, Settings

Port = Annotated[
    int, typer.Option(min=0, max=65535, metavar="N", help="Default: a free one.", show_default=False)
]


def view(
    file: Annotated[Path, typer.Argument(metavar="CONFIG", help="The YAML file of a line or a volume.")],
    port: Port = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
    settings: Settings = None,
    cores: Cores = None,
) -> None:
    """Look at gathers and sections in a browser, and correct first breaks, traces, mutes and velocities."""
    from crs.viewer.line import OpenLine
    from crs.viewer.server import serve

    serve(OpenLine(file, settings or [], cores), port, not no_browser)
