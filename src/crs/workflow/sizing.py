"""How many tiles a data set is cut into, and what its jobs ask of a scheduler."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from crs.config import Config

TILE_GB = 0.4
BASE_MB = 1000  # Python, its libraries and the compiler
BASE_MINUTES = 10
GROUPED_MINUTES = 2  # in its place where a stage is one job, which asks for the sum over its rules
FEW_TILES = 8  # a node takes minutes over so many, which is less than a wait in the queue for each step
SLOW_NODE = 3  # a job that overruns is killed, while asking for too long only costs a place in the queue
TILE_OVERLAP = 1.5  # a tile also reads the traces within its aperture


@dataclass(frozen=True)
class Size:
    gigabytes: float
    tile_count: int

    @classmethod
    def of(cls, config: Config) -> "Size":
        gigabytes = sum(path.stat().st_size for path in config.input.files()) / 1e9
        # Tiles run in pairs, which leaves room on one machine for the jobs beside them.
        tiles = 1 if gigabytes <= TILE_GB else 2 * math.ceil(gigabytes / TILE_GB / 2)
        return cls(gigabytes, config.compute.tiles or tiles)

    @property
    def tiles(self) -> list[str]:
        return [f"{number + 1}of{self.tile_count}" for number in range(self.tile_count)]

    @property
    def fits_one_node(self) -> bool:
        return self.tile_count <= FEW_TILES

    def needs(self, seconds_per_gb: float, memory_per_gb: float, tiled: bool = False) -> dict[str, Callable]:
        """A rule's `resources`, from its measured core seconds and gigabytes for each gigabyte of input.

        With `tiled`, a job has its tile's share. Each retry asks for as much again.
        """
        share = min(1, TILE_OVERLAP / self.tile_count) if tiled else 1
        gigabytes = self.gigabytes * share
        minutes = GROUPED_MINUTES if self.fits_one_node else BASE_MINUTES

        def mem_mb(wildcards: object, attempt: int) -> int:
            return attempt * math.ceil(BASE_MB + 1000 * memory_per_gb * gigabytes)

        def runtime(wildcards: object, threads: int, attempt: int) -> int:
            return attempt * math.ceil(minutes + SLOW_NODE * seconds_per_gb * gigabytes / threads / 60)

        return {"mem_mb": mem_mb, "runtime": runtime}
