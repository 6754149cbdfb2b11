"""Names that all rule files share."""

from functools import partial

from crs.config.history import history, polarity
from crs.workflow.grouping import group_jobs, taking_turns
from crs.workflow.params import pack
from crs.workflow.run import Run
from crs.workflow.sizing import Size
from crs.workflow.start import job_threads, results_folder

# Rules name their files by `OUT`, before which Snakemake puts a module's `prefix`. `FOLDER` has that already.
OUT = f"results/{CONFIG.name}"
FOLDER = results_folder(workflow, CONFIG.name)
LOGS = f"{OUT}/logs"
BENCHMARKS = f"{OUT}/benchmarks"

SIZE = Size.of(CONFIG)
Run.of(workflow).sizes[FOLDER] = SIZE.gigabytes
TILES = SIZE.tiles
THREADS = job_threads(workflow)
TILE_THREADS = job_threads(workflow, len(TILES))
# The inversions use about one core, so the stack's by-products are made beside them.
SIDE_THREADS = job_threads(workflow, 2)
IN_TURN = taking_turns(workflow)

# The inputs that a script's `run.survey()` reads: as they were preprocessed, as they are stacked, which may be
# without multiples, and those with their residual statics.
TRACES = {"samples": f"{OUT}/traces/samples.npy", "geometry": f"{OUT}/traces/geometry.npz"}
STACKED = {**TRACES, "samples": f"{OUT}/multiples/samples.npy"} if CONFIG.multiples.rounds else TRACES
CORRECTED = {**STACKED, "statics": f"{OUT}/statics.csv"}
# The input that `run.near_surface_velocity` reads, if the config gives none.
NEAR_SURFACE = {} if CONFIG.near_surface_velocity else {"near_surface": f"{OUT}/near_surface.nc"}

settings = partial(pack, CONFIG, FOLDER)


def needs(*costs, **options):
    """A rule's `resources`, by the arguments of `Size.needs`."""
    return SIZE.needs(*costs, **options) | IN_TURN


def files_of(*targets):
    """The files that the named target rules ask for."""
    chosen = [getattr(rules, name) for name in targets if rules.has(name)]
    return [file for target in chosen for file in target.output or target.input]


def with_mask(result, variable, ending=""):
    """The files of a section, unmasked and masked. The config says which has the plain name."""
    unmasked, masked = (f"linear_{result}", result) if CONFIG.export.trusted else (result, f"trusted_{result}")
    return {unmasked: (result + ending, variable), masked: (result + ending, f"trusted_{variable}")}


wildcard_constraints:
    tile=r"\d+of\d+",
    iteration=r"\d+",
