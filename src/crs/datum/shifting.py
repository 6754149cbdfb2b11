"""Migrated sections on the flat datum. Their rays are vertical, so a shift moves them there."""

import numpy as np
import xarray as xr

from crs.compute.interpolation import sampled_traces, sinc_traces
from crs.core.sections import described, vertical_time
from crs.datum.layer import DatumLayer


def shifted(traces: np.ndarray, own_time: np.ndarray, layer: DatumLayer, time: np.ndarray) -> np.ndarray:
    """Resample (bin, sample) traces from the floating datum to the `time` from the flat one."""
    return sinc_traces(traces, _places(own_time, layer, time))


def rms_on_top(velocity: np.ndarray, own_time: np.ndarray, layer: DatumLayer, time: np.ndarray) -> np.ndarray:
    """The same for RMS velocities, which take the layer in, or give it up (Heilmann, 2007, equation C.9)."""
    below = sampled_traces(velocity, _places(own_time, layer, time).clip(0, own_time.size - 1))
    in_layer = 2 * layer.rise[:, None] / layer.velocity
    share = np.minimum(in_layer / np.maximum(time, own_time[1] - own_time[0]), 1)
    # Just under a datum in the ground, taking the layer away would magnify every error.
    share = np.maximum(share, -1)
    squared = (1 - share) * below**2 + share * layer.velocity**2
    return np.sqrt(np.maximum(squared, np.minimum(below, layer.velocity) ** 2 / 4))


def depth_to_time(image: xr.Dataset, model: xr.Dataset, layer: DatumLayer, time: np.ndarray) -> xr.Dataset:
    """Stretch a depth `image` to the vertical two-way `time` from the flat datum, through its own model."""
    of_depths = times_of_depths(model, image["depth"].to_numpy(), layer.level, layer.velocity)
    stretched = to_time(image["image"].to_numpy(), of_depths, time)
    top = {"datum": layer.level, "v0": layer.velocity}
    variables: dict = {name: ("cmp", np.full(len(stretched), value)) for name, value in top.items()}
    variables["image"] = ("cmp", "time"), stretched, image["image"].attrs
    coordinates = {name: image[name].variable for name in ("x", "easting", "northing")} | {"time": time}
    return described(xr.Dataset(variables, coordinates, {"frequency": model.attrs["frequency"]}))


def times_of_depths(model: xr.Dataset, depth: np.ndarray, level: float, velocity: float) -> np.ndarray:
    """(bin, depth): the two-way times from a flat datum, with a replacement `velocity` above the ground.

    The wavelet's delay is put back, so that the times are those of the stack.
    """
    datum, own_depth = model["datum"].to_numpy(), model["depth"].to_numpy()
    times = np.empty((len(datum), depth.size))
    for cmp, vertical in enumerate(vertical_time(model)):
        is_buried = own_depth > -datum[cmp]
        known = np.r_[-datum[cmp], own_depth[is_buried]]
        times[cmp] = np.interp(depth, known, np.r_[0, vertical[is_buried]])
        times[cmp] += 2 * (depth - depth.clip(known[0], known[-1])) / velocity
    return times + 2 * (level - datum[:, None]) / velocity + model.attrs.get("wavelet_delay", 0.0)


def to_time(image: np.ndarray, of_depths: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Resample a (bin, depth) image, whose samples lie at the times `of_depths`."""
    places = [np.interp(time, times, np.arange(times.size), left=-1, right=-1) for times in of_depths]
    return sinc_traces(image, np.array(places))


def to_depth(section: np.ndarray, of_depths: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The inverse of `to_time`."""
    return sinc_traces(section, (of_depths - time[0]) / (time[1] - time[0]))


def _places(own_time: np.ndarray, layer: DatumLayer, time: np.ndarray) -> np.ndarray:
    from_floating = time - 2 * layer.rise[:, None] / layer.velocity
    return (from_floating - own_time[0]) / (own_time[1] - own_time[0])
