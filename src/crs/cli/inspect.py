"""`crs inspect`: what is in the field files."""

from typing import Annotated

import typer

from crs.core.messages import held_messages

Data = Annotated[list[str], typer.Argument(metavar="DATA...", help="Field files, or a pattern for them.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="A config key, such as geometry.cdp_spacing=12.5. Repeatable."
    ),
]
Cores = Annotated[int | None, typer.Option(min=1, metavar="N", help="Use N cores. Default: all.")]


def inspect(data: Data, settings: Settings = None) -> None:
    """Show format, sampling, geometry, fold, spectrum and warnings of field files, or of a config's."""
    from crs.cli import look
    from crs.cli.summary import summary
    from crs.config.load import overrides

    with held_messages() as messages:
        config = look.config_for(data, overrides(settings))
        rows = summary(config, messages)
    for label, text in rows:
        printable = "".join(letter if letter.isprintable() else "?" for letter in text)
        print(f"{label:15}{printable}")
