"""Names that all rule files share."""

from functools import partial
from pathlib import Path

from crs.workflow.cluster import watch_cluster_jobs
from crs.workflow.forking import fork_local_jobs
from crs.workflow.freshness import judge_by_stamps
from crs.workflow.grouping import group_jobs
from crs.workflow.params import pack
from crs.workflow.sizing import Size
from crs.workflow.start import chosen_config, claim, clear_logs, job_threads, prepare_shell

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
# The inversions use about one core, so the stack's by-products are made beside them.
SIDE_THREADS = job_threads(workflow, 2)

# The inputs that a script's `run.survey()` reads: as they were preprocessed, as they are stacked, which may be
# without multiples, and those with their residual statics.
TRACES = {"samples": f"{OUT}/traces/samples.npy", "geometry": f"{OUT}/traces/geometry.npz"}
STACKED = {**TRACES, "samples": f"{OUT}/multiples/samples.npy"} if CONFIG.multiples.rounds else TRACES
CORRECTED = {**STACKED, "statics": f"{OUT}/statics.csv"}
# The input that `run.near_surface_velocity` reads, if the config gives none.
NEAR_SURFACE = {} if CONFIG.near_surface_velocity else {"near_surface": f"{OUT}/near_surface.nc"}

prepare_shell()
judge_by_stamps(workflow, Path(OUT))


def files_of(*targets):
    """The files that the named target rules ask for."""
    chosen = [target for target in workflow.rules if target.name in targets]
    return [file for target in chosen for file in target.output or target.input]


def with_mask(result, variable, ending=""):
    """The files of a section, unmasked and masked. The config says which has the plain name."""
    unmasked, masked = (f"linear_{result}", result) if CONFIG.export.trusted else (result, f"trusted_{result}")
    return {unmasked: (result + ending, variable), masked: (result + ending, f"trusted_{variable}")}


wildcard_constraints:
    tile=r"\d+of\d+",
    iteration=r"\d+",


onstart:
    claim(OUT)
    clear_logs(workflow)
    watch_cluster_jobs(workflow)
    fork_local_jobs(workflow, not CONFIG.is_volume)
