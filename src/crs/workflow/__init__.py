"""The bridge between the rules and the library. Nothing below this package knows of Snakemake."""

import atexit
import gc
from pathlib import Path

_PACKAGED = Path(__file__).parent / "files"
# The folder of the Snakefile: inside the package when installed from a wheel, or else the checkout.
FILES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3]
# Set by `crs run`, which shows the jobs' warnings and errors itself, once each.
QUIET_JOBS = "CRS_QUIET_JOBS"
# Set for each job to the process id of the Snakemake that started it.
SCHEDULER = "CRS_SCHEDULER"
REHEARSE = "--rehearse"  # asks `crs.workflow.warm` to compile ahead


def collect_rarely() -> None:
    """Searching the libraries' objects for cycles, above all at exit, takes a third of a short job."""
    gc.freeze()
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
