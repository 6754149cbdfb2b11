"""What is delivered, and how each section gets onto the final datum. A volume goes inline by inline."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from crs.compute.interpolation import sampled_traces, sinc_traces
from crs.config.deliver import DeliverConfig
from crs.config.history import Product
from crs.core.messages import CrsError
from crs.datum.shifting import times_of_depths, to_depth, to_time
from crs.io.export.sample_axis import sample_axis
from crs.products.finishing import finished


class Item(NamedTuple):
    """One section, which is delivered as SEG-Y and as a plot."""

    name: str  # of its files
    title: str
    meaning: str
    result: str  # that holds it
    variable: str
    product: Product  # whose history it has


STACK = "The unmigrated zero-offset stack. It has no mask, filter or gain after the stack."
INTERVAL = "The interval velocities of the depth image. Above the ground is the replacement velocity."
OF_A_LINE = [
    Item("stack", "CRS stack", STACK, "stack", "stack", "redatumed"),
    Item("pstm", "Prestack time migration (PSTM)", "The image in time.", "pstm", "image", "pstm"),
    Item("pstm_velocity", "RMS velocity of the PSTM", "From the final datum.", "pstm", "velocity", "pstm"),
    Item("psdm", "Prestack depth migration (PSDM)", "The image in depth.", "image", "image", "psdm"),
    Item("psdm_velocity", "Velocity model of the PSDM", INTERVAL, "model", "velocity", "velocity"),
    Item(
        "psdm_in_time",
        "PSDM converted to time",
        "The depth image, stretched to vertical time through its own velocities.",
        "in_time",
        "image",
        "psdm",
    ),
]
OF_A_VOLUME = [
    OF_A_LINE[0],
    Item(
        "poststack_depth", "Poststack depth migration", "The image in depth.", "image", "image", "poststack"
    ),
    Item("depth_velocity", "Velocity model", INTERVAL, "model", "velocity", "velocity"),
]


class FinalSections:
    """The results by the names that items know them by. They may be on disk."""

    def __init__(self, results: dict[str, xr.Dataset], config: DeliverConfig) -> None:
        self.results, self.config = results, config
        stack, depth = results["stack"], results["image"]["depth"].to_numpy()
        self.level, self.velocity = (float(stack[name].to_numpy().flat[0]) for name in ("datum", "v0"))
        self.time, self.frequency = stack["time"].to_numpy(), stack.attrs["frequency"]
        step = sample_axis(0, depth[1] - depth[0], 2, depth=True).step
        self.depth = step * np.arange(int((depth[-1] + self.level) / step) + 1)  # below the final datum
        if self.depth.size < 2:
            raise CrsError(
                f"`redatum.elevation` is {self.level:g} m, which is below the depth image. Raise it, or "
                "`migration.max_depth`."
            )

    def is_in_depth(self, item: Item) -> bool:
        return "depth" in self.results[item.result][item.variable].dims

    def down(self, item: Item) -> np.ndarray:
        return self.depth if self.is_in_depth(item) else self.time

    def samples(self, item: Item, inline: int, is_finished: bool) -> np.ndarray:
        """(bin, sample) of a line, or of a volume's inline, counted from 0."""
        line = _line(self.results[item.result][[item.variable, "datum"]], inline)
        values = np.nan_to_num(line[item.variable].to_numpy())
        if not self.is_in_depth(item):
            return self._finished(values) if is_finished else values
        own, wanted = line["depth"].to_numpy(), self.depth - self.level
        places = np.tile((wanted - own[0]) / (own[1] - own[0]), (len(values), 1))
        if item.variable == "velocity":
            inside = sampled_traces(values, places.clip(0, own.size - 1))
            return np.where(wanted < -line["datum"].to_numpy()[:, None], self.velocity, inside)
        image = sinc_traces(values, places)
        if not is_finished:
            return image
        model = _line(self.results["model"][["velocity", "datum"]], inline)
        times = times_of_depths(model, wanted, self.level, self.velocity)
        time = np.arange(0, times.max() + 1 / self.frequency, self.time[1] - self.time[0])
        return to_depth(self._finished(to_time(image, times, time), time), times, time) * (image != 0)

    def _finished(self, section: np.ndarray, time: np.ndarray | None = None) -> np.ndarray:
        return finished(section, self.time if time is None else time, self.frequency, self.config)


def _line(result: xr.Dataset, inline: int) -> xr.Dataset:
    return result.isel(inline=inline).rename(crossline="cmp") if "inline" in result.dims else result
