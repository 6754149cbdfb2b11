"""The stack of a piece of the line with today's config and edits, in a process that can be cancelled.

`python -m crs.viewer.preview CONFIG FOLDER LEFT RIGHT CORES [KEY=VALUE...]` writes FOLDER/stack.nc.
"""

import sys
from pathlib import Path

from crs.compute.parallel import set_threads
from crs.config import Config
from crs.config.load import load_config, merged, overrides
from crs.core.messages import CrsError
from crs.io.store.files import write_dataset
from crs.tuning.piece import stack_pieces
from crs.workflow import plain_errors


def quick(path: Path, settings: list[str]) -> Config:
    """Leave out what only repeats the search: later statics iterations, and the removal of multiples."""
    keys = overrides(settings)
    iterations = min(load_config(path, overrides=keys).statics.iterations, 1)
    return load_config(
        path, overrides=merged(keys, {"statics": {"iterations": iterations}, "multiples": {"rounds": 0}})
    )


def main(config: str, folder: str, left: str, right: str, cores: str, *settings: str) -> None:
    set_threads(int(cores) or None)
    print(f"Stacking x = {float(left):,.0f} to {float(right):,.0f} m", flush=True)
    (trial,) = stack_pieces({"preview": quick(Path(config), list(settings))}, (float(left), float(right)))
    if trial.section is None:
        raise CrsError(trial.error)
    write_dataset(Path(folder, "stack.nc"), trial.section)
    print(
        *(f"Warning: {warning}" for warning in trial.warnings), f"The preview has {trial.summary}.", sep="\n"
    )


if __name__ == "__main__":
    try:
        with plain_errors():
            main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("The preview was cancelled.")
