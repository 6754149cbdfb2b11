"""`crs init`: a first config for field files."""

from pathlib import Path
from typing import Annotated

import typer

from crs.cli.inspect import Cores, Data, Settings
from crs.core.messages import CrsError

Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="The config to write. Default: NAME.yaml in this folder."),
]


def init(data: Data, output: Output = None, settings: Settings = None, cores: Cores = None) -> None:
    """Write a short config, with the corrections and filters that bring out the data's reflections."""
    import shlex

    from crs.cli import look, starter
    from crs.compute.parallel import set_threads
    from crs.config.load import overrides
    from crs.io.store.files import atomic

    set_threads(cores)
    given = overrides(settings)
    config = look.config_for(data, given)
    name = config.name if "name" in given else starter.name_for(config.input.files())
    output = output or Path(f"{name}.yaml")
    if output.exists():
        raise CrsError(f"{output} exists, and is left as it is. Name another file with --output.")
    try:
        text = starter.starter_config(config, name, given, output.absolute().parent)
    except CrsError as error:
        if "`" not in str(error):  # the message names no config key
            raise
        raise CrsError(f"{error} With `crs init`, give keys as `--set section.key=value`.") from None
    with atomic(output) as scratch:
        scratch.write_text(text, "utf-8")
    print(f"{text}\nWrote {output}. Check it, then: crs run {shlex.quote(str(output))}")
