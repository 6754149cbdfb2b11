"""Results as SEG-Y, with map coordinates and the datum in the trace headers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from crs.formats.segy_writer import write_segy
from crs.formats.store import PathLike

if TYPE_CHECKING:
    import xarray as xr

LONGEST_STEP = {"time": 0.032767, "depth": 32.767}  # that readers with signed fields take


def export_dataset(path: PathLike, dataset: xr.Dataset, name: str, description: Sequence[str] = ()) -> None:
    """Write one variable: a section by `cmp`, gathers by `gather` and `offset`, or a cube by `inline` and
    `crossline`, over `time` or `depth`. NaN becomes zero."""
    axis = "depth" if "depth" in dataset[name].dims else "time"
    variable = dataset[name].transpose(..., axis)
    data, samples = (
        np.nan_to_num(variable.to_numpy().reshape(-1, variable.shape[-1])),
        dataset[axis].to_numpy(),
    )
    step = float(np.ptp(samples) / max(samples.size - 1, 1))
    if (parts := int(np.ceil(step / LONGEST_STEP[axis]))) > 1:
        finer = np.linspace(samples[0], samples[-1], (samples.size - 1) * parts + 1)
        data, step = np.array([np.interp(finer, samples, trace) for trace in data]), step / parts
    unit = variable.attrs.get("units", "1")
    lines = [*description, f"Variable: {name}" + (f", in {unit}" if unit != "1" else "")]
    write_segy(path, data, float(samples[0]), step, _headers(dataset, variable), lines, depth=axis == "depth")


def _headers(dataset: xr.Dataset, variable: xr.DataArray) -> dict[str, np.ndarray]:
    """Sources and receivers are put at the bin, on the datum, so that any program finds a position."""
    dims, shape = variable.dims[:-1], variable.shape[:-1]
    index = dict(zip(dims, np.indices(shape).reshape(len(dims), -1), strict=True))
    if "gather" in index:
        nearest = np.abs(dataset["gather_x"].to_numpy()[:, None] - dataset["x"].to_numpy()).argmin(axis=1)
        index["cmp"] = nearest[index["gather"]]

    def by_trace(name: str) -> np.ndarray:
        return dataset[name].to_numpy()[tuple(index[dim] for dim in dataset[name].dims)]

    if "inline" in index:
        numbers = {"cdp": 1 + np.arange(np.prod(shape))}
        numbers |= {
            dim: by_trace(dim) if dim in dataset.coords else index[dim] + 1 for dim in ("inline", "crossline")
        }
    else:
        numbers = {
            "cdp": index["cmp"] + 1,
            "inline": np.ones_like(index["cmp"]),
            "crossline": index["cmp"] + 1,
        }
    if "offset" in index:
        numbers |= {"offset": by_trace("offset"), "cdp_trace": index["offset"] + 1}
    for kind in ("cdp", "source", "receiver"):
        numbers |= {f"{kind}_{name}": by_trace(name) for name in ("easting", "northing")}
    if "datum" in dataset:
        datum = np.nan_to_num(by_trace("datum"))
        numbers |= {"source_elevation": datum, "receiver_elevation": datum}
        if variable.dims[-1] == "time":  # depths count from elevation zero
            numbers |= {"source_datum": datum, "receiver_datum": datum}
    return numbers
