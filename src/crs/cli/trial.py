"""`crs try`: a few values of one setting on a short piece of the line."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crs.cli.inspect import Cores, Settings
from crs.core.messages import CrsError

if TYPE_CHECKING:
    from crs.config import Config

MOST_VALUES = 12
SECTIONS = (
    "input",
    "near_surface_velocity",
    "geometry",
    "near_surface",
    "preprocess",
    "surface",
    "stack",
    "statics",
    "multiples",
)
EXTRAS = ("stack.split_half", "statics.export_traces")  # these only add files
Stretch = Annotated[
    tuple[float, float] | None,
    typer.Option("--x", metavar="FIRST LAST", help="The piece, in m along the line. Default: its middle."),
]


def trial(
    file: Annotated[Path, typer.Argument(metavar="CONFIG", help="The YAML file.")],
    key: Annotated[str, typer.Argument(metavar="KEY", help="A config key, such as stack.max_angle.")],
    values: Annotated[list[str], typer.Argument(metavar="VALUE...", help="Each as in the config.")],
    stretch: Stretch = None,
    settings: Settings = None,
    cores: Cores = None,
) -> None:
    """Stack a short piece of the line with each of a few values of one key, and show them side by side.

    \b
    crs try line.yaml stack.max_angle 20 40 60
    crs try line.yaml stack.midpoint_aperture "[[0, 50]]" "[[0, 150]]" null --x 2000 3500
    """
    from crs.config.load import overrides

    configs = _configs(file, key, values, overrides(settings))

    from crs.compute.folders import writable
    from crs.compute.parallel import set_threads
    from crs.report.trials import write_trials
    from crs.tuning.piece import stack_pieces

    if not writable(folder := Path("results", configs[0].name, "try")):
        raise CrsError(f"{folder} cannot be written. Work in another folder.")
    set_threads(cores)
    trials = []
    for done in stack_pieces(dict(zip(values, configs, strict=True)), stretch):
        print(f"{key} = {done.value}: {done.summary}", flush=True)
        trials.append(done)
    if all(done.section is None for done in trials):
        raise CrsError(f"No value of {key} gave a stack.")
    print(f"The stacks are side by side in {write_trials(folder, configs[0].name, key, trials)}")


def _configs(file: Path, key: str, values: list[str], others: dict[str, Any]) -> list[Config]:
    """Make and check a config for each value, before any is tried."""
    from crs.config.load import load_config, merged, overrides

    if "=" in key or key != key.strip():
        raise CrsError("Give the key and then its values, as in `crs try line.yaml stack.max_angle 30 60`.")
    if option := next((value for value in values if value.startswith("--")), None):
        raise CrsError(f"`crs try` has no option {option}. `crs try --help` lists them.")
    if len(values) > MOST_VALUES or len(set(values)) < len(values):
        raise CrsError(f"Give each value of {key} once, and at most {MOST_VALUES} of them.")
    configs = [load_config(file, overrides=merged(others, overrides([f"{key}={value}"]))) for value in values]
    if key.partition(".")[0] not in SECTIONS or key in EXTRAS:
        raise CrsError(
            f"{key} does not change the stack. Change it in the config instead: `crs run` then redoes only "
            "the stages that it acts on."
        )
    if any(config.is_volume for config in configs):
        raise CrsError("`crs try` works on lines. Try settings on part of a volume with `preprocess.select`.")
    return configs
