"""Names that all rule files share."""

from functools import partial
from pathlib import Path

from crs.workflow.params import pack
from crs.workflow.sizing import Size
from crs.workflow.start import chosen_config, claim, job_threads, prepare_shell, record_only_successes

CONFIG = chosen_config(workflow.configfiles, workflow.config_settings.config)
SIZE = Size.of(CONFIG)
settings = partial(pack, CONFIG)
needs = SIZE.needs

OUT = f"results/{CONFIG.name}"
LOGS = f"{OUT}/logs"
BENCHMARKS = f"{OUT}/benchmarks"
TILES = SIZE.tiles
THREADS = job_threads(workflow)
TILE_THREADS = job_threads(workflow, len(TILES))

# The inputs that a script's `run.survey()` reads: without residual statics, and with them.
TRACES = {"samples": f"{OUT}/traces/samples.npy", "geometry": f"{OUT}/traces/geometry.npz"}
CORRECTED = {**TRACES, "statics": f"{OUT}/statics.csv"}

prepare_shell()


def files_of(*targets):
    """The files that the named target rules ask for."""
    chosen = [target for target in workflow.rules if target.name in targets]
    return [file for target in chosen for file in target.output or target.input]


wildcard_constraints:
    tile=r"\d+of\d+",
    iteration=r"\d+",


onstart:
    claim(OUT)
    record_only_successes(workflow.persistence)
