"""The workflow's own files. Each is written whole or not at all, and carries the format version."""

from __future__ import annotations

import errno
import json
import mmap
import os
import shutil
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from crs.compute.folders import PARTIAL
from crs.core.messages import CrsError
from crs.core.survey import Grid, Survey
from crs.io.store.conventions import ADDED, with_conventions

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
IN_MEMORY = 200e6  # bytes
SPARE_ROOM = 1.05  # for a file's own index
_maps: weakref.WeakSet[mmap.mmap] = weakref.WeakSet()  # of the samples that this process reads
PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` only if the block ends well."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f"{PARTIAL}{os.urandom(4).hex()}.{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def check_version(path: PathLike, version: int) -> None:
    if version > FORMAT_VERSION:
        raise CrsError(
            f"{path} has format version {version}, which is newer than this release. Upgrade crs-imaging."
        )


def write_dataset(path: PathLike, dataset: xr.Dataset) -> None:
    """Write NetCDF. HDF5 crashes on a full disk, so a small file is made in memory, and a large one's room
    is checked first.
    """
    dataset = with_conventions(dataset).assign_attrs(format_version=FORMAT_VERSION)
    with atomic(path) as scratch:
        if dataset.nbytes < IN_MEMORY:
            scratch.write_bytes(dataset.to_netcdf(engine="h5netcdf"))
        else:
            check_room(scratch, dataset.nbytes)
            dataset.to_netcdf(scratch, engine="h5netcdf")


def check_room(path: Path, size: int) -> None:
    """Raise what a full disk would, unless a file of about so many bytes fits."""
    if shutil.disk_usage(path.parent).free < SPARE_ROOM * size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def read_dataset(path: PathLike) -> xr.Dataset:
    with open_dataset(path) as dataset:
        return dataset.load()


def open_dataset(path: PathLike) -> xr.Dataset:
    """Open a dataset lazily: values are read from disk each time that they are asked for."""
    import xarray as xr

    dataset = xr.open_dataset(
        path, engine="h5netcdf", decode_timedelta=False, cache=False, drop_variables=ADDED
    )
    check_version(path, dataset.attrs.get("format_version", 1))
    return dataset


def write_csv(path: PathLike, table: pd.DataFrame) -> None:
    """Write a table with the version as a column, so that any CSV reader opens it."""
    with atomic(path) as scratch:
        table.assign(format_version=FORMAT_VERSION).to_csv(scratch, index=False)


def read_csv(path: PathLike) -> pd.DataFrame:
    """Read what `write_csv` wrote. Users' own tables go through `crs.io.tables.reader`."""
    table = pd.read_csv(path)
    check_version(path, table.pop("format_version").to_numpy().max(initial=1))
    return table.astype(float) if table.empty else table  # a file without rows has no types


def write_parts(path: PathLike, parts: Mapping[str, Any]) -> None:
    """Write arrays, tables and JSON values to one `.npz` file, which opens far quicker than NetCDF."""
    arrays: dict[str, Any] = {}
    index: dict[str, Any] = {"format_version": FORMAT_VERSION, "tables": {}, "values": {}}
    for name, part in parts.items():
        if isinstance(part, pd.DataFrame):
            index["tables"][name] = list(part.columns)
            for key, column in part.items():
                values = column.to_numpy()
                arrays[f"{name}.{key}"] = values.astype(str) if values.dtype == object else values
        elif isinstance(part, np.ndarray):
            arrays[name] = part
        else:
            index["values"][name] = part
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, _index=json.dumps(index, default=lambda number: number.item()), **arrays)


def read_parts(path: PathLike) -> dict[str, Any]:
    with np.load(path) as file:
        arrays = dict(file)
    index = json.loads(str(arrays.pop("_index")))
    check_version(path, index["format_version"])
    tables = {
        name: pd.DataFrame({key: arrays.pop(f"{name}.{key}") for key in columns})
        for name, columns in index["tables"].items()
    }
    return {**arrays, **tables, **index["values"]}


def write_geometry(path: PathLike, survey: Survey) -> None:
    """Write all of a survey but its samples."""
    write_parts(path, {name: part for name, part in vars(survey).items() if name != "data"})


def read_grid(geometry: PathLike) -> Grid:
    """Read the bins that `write_geometry` wrote, without loading the trace table."""
    with np.load(geometry) as file:
        index = json.loads(str(file["_index"]))
    check_version(geometry, index["format_version"])
    return Grid.of(index["values"]["grid"])


def read_survey(samples: PathLike, geometry: PathLike, statics: PathLike | None = None) -> Survey:
    parts = read_parts(geometry)
    data = np.load(samples, mmap_mode="r")
    _maps.add(data.base)
    survey = Survey(np.asarray(data), grid=Grid.of(parts.pop("grid")), **parts)
    return survey.with_statics(read_csv(statics)) if statics else survey


def release_samples() -> None:
    """Hand the mapped samples back to the system's cache, where they no longer count as this job's memory."""
    if hasattr(mmap, "MADV_DONTNEED"):
        for each in list(_maps):
            each.madvise(mmap.MADV_DONTNEED)
