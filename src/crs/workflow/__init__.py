"""The bridge between the rules and the library. Nothing below this package knows of Snakemake.

`SNAKEFILE` and `settings_of` are for users' own Snakefiles.
"""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from crs.core.messages import CrsError

_PACKAGED = Path(__file__).parent / "files"
# The folder of the Snakefile: inside the package when installed from a wheel, or else the checkout.
FILES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3]
SNAKEFILE = str(FILES / "Snakefile")
# Set by `crs run`, which shows the jobs' warnings and errors itself, once each.
QUIET_JOBS = "CRS_QUIET_JOBS"
# Set for each job to the process id of the Snakemake that started it.
SCHEDULER = "CRS_SCHEDULER"
STAGES = ("near_surface", "preprocess", "stack", "redatum", "velocity", "migrate", "export", "report")
OPTIONAL = ("cds", "gathers", "diffractions", "pstm", "thesis", "deliver")
TARGETS = (
    f"The targets are {', '.join(STAGES)} and all (the default), "
    f"and the optional {', '.join(OPTIONAL[:-1])} and {OPTIONAL[-1]}."
)
REHEARSE = "--rehearse"  # asks `crs.workflow.warm` to compile ahead


def settings_of(*files: str | os.PathLike[str], **keys: Any) -> dict[str, Any]:
    """Read config files as `crs run` does, for the `config:` of a Snakemake module.

    `keys` replace those of the files, as in `settings_of("line.yaml", stack={"max_angle": 40})`.
    """
    from crs.workflow.lines import as_values, load_lines

    with plain_errors():
        return as_values(load_lines([Path(file) for file in files], keys))


@contextmanager
def plain_errors() -> Iterator[None]:
    """End Snakemake with the text of a user's fault. It would print a traceback."""
    try:
        yield
    except CrsError as error:
        sys.exit(f"Error: {error}")


def collect_rarely() -> None:
    """Searching the libraries' objects for cycles, above all at exit, takes a third of a short job."""
    gc.freeze()
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
