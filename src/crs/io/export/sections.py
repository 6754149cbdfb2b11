"""Results as SEG-Y, with map coordinates and the datum in the trace headers."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from crs.io.export.sample_axis import LARGEST_INT16, Interpolation, resampled, sample_axis
from crs.io.export.segy_writer import write_like, write_segy
from crs.io.export.text_header import projection_text, with_history
from crs.io.store.files import PathLike
from crs.io.store.volumes import CHUNK_SIDE

WAVES = ("stack", "image", "gathers")  # the endings of the names of variables that hold wavelets


def export_variables(
    names: Mapping[PathLike, str],
    dataset: xr.Dataset,
    description: Sequence[str] = (),
    steps: Sequence[str] = (),
) -> None:
    """Write variables, by their files: sections by `cmp`, gathers by `gather` and `offset`, or volumes by
    `inline` and `crossline`, over `time` or `depth`. Each is put on a `sample_axis`, and NaN becomes zero.
    A volume may be on disk, and is read a few inlines at a time. Text headers list the `steps`.

    Headers take far longer to write than samples, so files that share theirs are copies with new samples.
    """
    written: dict[tuple, PathLike] = {}
    for path, name in names.items():
        depth = "depth" in dataset[name].dims
        vertical = "depth" if depth else "time"
        variable = dataset[name].transpose(..., vertical)
        samples = dataset[vertical].to_numpy()
        step = np.ptp(samples) / (samples.size - 1) if samples.size > 1 else 1e-3  # any step suits one sample
        axis = sample_axis(samples[0], step, samples.size, depth)
        data = (np.nan_to_num(resampled(part, axis, _interpolation(name))) for part in _in_parts(variable))
        lines = [*description, f"Variable: {name}"]
        if (unit := variable.attrs.get("units", "1")) != "1":
            lines[-1] += f", in {unit}"
        if "comment" in variable.attrs:
            lines.append(variable.attrs["comment"])
        if depth:
            lines.append("Datum: elevation zero")
        elif "datum" in dataset and "v0" in dataset:
            lines += datum_text(dataset["datum"].to_numpy(), float(dataset["v0"].mean()))
        lines = with_history(lines + projection_text(dataset["easting"].attrs.get("epsg", 0)), steps)
        kind = variable.dims, name == "cmp_stack"
        if kind in written:
            write_like(path, written[kind], data, lines)
        else:
            write_segy(path, data, axis.first, axis.step, bin_headers(dataset, name), lines, depth)
            written[kind] = path


def _in_parts(variable: xr.DataArray) -> Iterator[np.ndarray]:
    """Yield runs of traces as (trace, sample)."""
    step = CHUNK_SIDE if variable.dims[0] == "inline" else len(variable)
    for first in range(0, len(variable), step):
        yield variable[first : first + step].to_numpy().reshape(-1, variable.shape[-1])


def datum_text(elevation: np.ndarray, velocity: float) -> list[str]:
    """Describe a time section's datum. `velocity` is its mean `v0`."""
    if np.ptp(elevation):
        return [
            f"Datum: floating, from {elevation.min():.1f} to {elevation.max():.1f} m, in each trace's header",
            f"Velocity at the datum: {velocity:.0f} m/s on average",
        ]
    return [f"Datum: flat, at {elevation.max():.2f} m", f"Replacement velocity: {velocity:.0f} m/s"]


def _interpolation(name: str) -> Interpolation:
    if name.endswith(WAVES):
        return "sinc"
    return "nearest" if name.endswith("azimuth") else "linear"  # halfway from 359 to 1 degree is not 180


def bin_headers(dataset: xr.Dataset, name: str) -> dict[str, np.ndarray]:
    """Sources and receivers are put at the bin, on the datum, so that any program finds a position."""
    variable = dataset[name].transpose(..., "depth" if "depth" in dataset[name].dims else "time")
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
        cdp = index["cmp"] + 1
        numbers = {"cdp": cdp, "inline": np.ones_like(cdp), "crossline": cdp}
    numbers |= {
        "shotpoint": numbers["cdp"],
        "shotpoint_scalar": np.array(1),
        "fold": _fold(dataset, variable),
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
            if "v0" in dataset:
                numbers["replacement_velocity"] = np.nan_to_num(by_trace("v0"))
    return numbers


def _fold(dataset: xr.Dataset, variable: xr.DataArray) -> np.ndarray:
    """Return the highest fold of each trace, or 1 where the result does not say."""
    by_aperture = "fold" in dataset and set(dataset["fold"].dims) == set(variable.dims)
    if not by_aperture or variable.name == "cmp_stack":
        return np.array(1)
    parts = _in_parts(dataset["fold"].transpose(*variable.dims))
    return np.concatenate([np.nan_to_num(fold).max(axis=1) for fold in parts]).clip(0, LARGEST_INT16)
