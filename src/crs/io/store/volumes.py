"""The files of a volume, which are written and read in parts."""

import math
from collections.abc import Iterable

import numpy as np

from crs.core.sections import Arrays
from crs.core.volumes import MAP, StreamedVolume
from crs.io.store.conventions import MAPPING, with_conventions
from crs.io.store.files import FORMAT_VERSION, PathLike, atomic, check_room, read_parts, write_parts
from crs.stack.locations import SummedLocations, SummedStack

# A chunk's side in bins, and its length in samples at most: a line and a slice are then both quick to read.
CHUNK_SIDE, CHUNK_LENGTH = 16, 128


def write_volume(path: PathLike, volume: StreamedVolume) -> None:
    """Write chunked NetCDF. The room is checked first, because HDF5 crashes on a full disk."""
    import h5netcdf

    dims = (*MAP, volume.vertical)
    *sides, samples = shape = [volume.frame.sizes[name] for name in dims]
    length = math.ceil(samples / math.ceil(samples / CHUNK_LENGTH))
    chunks = (*(min(CHUNK_SIDE, side) for side in sides), length)
    padded = [chunk * math.ceil(size / chunk) for size, chunk in zip(shape, chunks, strict=True)]
    frame = with_conventions(volume.frame).assign_attrs(format_version=FORMAT_VERSION)
    placed = {"coordinates": " ".join(str(name) for name in frame.coords if name not in frame.dims)}
    if MAPPING in frame:
        placed["grid_mapping"] = MAPPING
    with atomic(path) as scratch:
        scratch.write_bytes(frame.to_netcdf(engine="h5netcdf"))
        check_room(scratch, 4 * math.prod(padded) * len(volume.about))
        with h5netcdf.File(scratch, "a") as file:
            stored = {}
            for name, about in volume.about.items():
                variable = file.create_variable(name, dims, np.float32, chunks=chunks)
                variable.attrs.update({"long_name": name.replace("_", " ")} | about | placed)
                stored[name] = variable._h5ds  # h5netcdf's own indexing takes longer than the write
            for block, arrays in volume.blocks:
                for name, on_disk in stored.items():
                    on_disk[block.on_map] = block.as_map(arrays[name].astype(np.float32, copy=False))


class Strips:
    """An array by (bin, sample) that tiles wrote as `.npy` files, one after the other."""

    def __init__(self, paths: Iterable[PathLike]) -> None:
        self._paths = list(paths)
        self._ends = np.cumsum([len(np.load(path, mmap_mode="r")) for path in self._paths])

    def __call__(self, bins: np.ndarray) -> np.ndarray:
        """Return the rows of some sorted bins."""
        tile = np.searchsorted(self._ends, bins, "right")
        parts = []
        for number in np.unique(tile):
            strip = np.load(self._paths[number], mmap_mode="r")
            parts.append(strip[bins[tile == number] - (self._ends[number] - len(strip))])
        return np.concatenate(parts)


def write_locations(path: PathLike, summed: SummedLocations) -> None:
    """The fields of each stack are stored as `<stack>.<field>`, and the events' figures as `event.<name>`."""
    groups = {name: stack._asdict() for name, stack in summed.stacks.items()} | {"event": summed.figures}
    arrays = {f"{group}.{name}": values for group, each in groups.items() for name, values in each.items()}
    write_parts(path, {"location": summed.bins, **summed.measures, **arrays})


def read_locations(path: PathLike) -> SummedLocations:
    groups: dict[str, Arrays] = {}
    for key, values in read_parts(path).items():
        group, _, name = key.rpartition(".")
        groups.setdefault(group, {})[name] = values
    measures, figures = groups.pop(""), groups.pop("event", {})
    stacks = {name: SummedStack(**fields) for name, fields in groups.items()}
    return SummedLocations(measures.pop("location"), stacks, measures, figures)
