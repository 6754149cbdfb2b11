"""Names that all rule files share."""

from functools import partial
from pathlib import Path

from crs.config import Config
from crs.workflow.params import pack

CONFIG = Config.model_validate(config, context={"folder": Path(workflow.configfiles[-1]).parent})
settings = partial(pack, CONFIG)

OUT = f"results/{CONFIG.name}"
LOGS = f"{OUT}/logs"
BENCHMARKS = f"{OUT}/benchmarks"
TILES = ["1of1"]
THREADS = workflow.cores

# The inputs that a script's `run.survey()` reads: without residual statics, and with them.
TRACES = {"samples": f"{OUT}/traces/samples.npy", "geometry": f"{OUT}/traces/geometry.npz"}
CORRECTED = {**TRACES, "statics": f"{OUT}/statics.csv"}


def needs(seconds_per_gb, memory_per_gb, tiled=False):
    """A rule's `resources`, from its measured core seconds and gigabytes for each gigabyte of input."""
    return {"mem_mb": 1000, "runtime": 10}


wildcard_constraints:
    tile=r"\d+of\d+",
    iteration=r"\d+",
