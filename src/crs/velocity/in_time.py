"""The velocities of the prestack time migration: from the CRS attributes, and refined on its own gathers.

An event that was migrated with the velocity v, where the truth is w, lies at the offset x at the time
t^2 = tau^2 + (x / v)^2 e, with e = (v / w)^2 - 1. Each update scans for e, smooths it, and migrates again.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from crs.compute.interpolation import interpolation, sampled_traces, vertex
from crs.compute.parallel import thread_map
from crs.config.migration import MigrationConfig
from crs.core.survey import Survey
from crs.migration.in_time import migration_velocity
from crs.migration.prestack_time import TimeImager

# The trials of e, half a per cent of velocity apart. They end at 8%, short of most multiples.
TRIALS = np.linspace(-0.16, 0.16, 33)
FLAT = TRIALS.size // 2
WINDOW = 0.6  # periods: the standard deviation of a Gaussian that holds one wavelet
# Those over which the corrections are smoothed: in periods, and in longest offsets. The rays of one image
# point cross about that stretch of the line, so a time migration cannot use a finer field.
SMOOTH_PERIODS, SMOOTH_OFFSETS = 2.5, 0.5
DAMPING = 0.3  # of the mean weight: where events weigh less than this, the velocity stays as it is


class Residuals(NamedTuple):
    """What a set of gathers shows. The arrays are (gather, sample)."""

    excess: np.ndarray  # e
    weight: np.ndarray
    focus: float  # the mean squared semblance of the gathers as they are


def time_velocity(survey: Survey, stack: xr.Dataset, config: MigrationConfig) -> xr.Dataset:
    """Find a line's RMS `velocity` (cmp, time) from the floating datum.

    Of the first field and its `config.time_updates`, that with the flattest gathers is kept. The attribute
    `focus` has their mean squared semblance in each field that was tried.
    """
    field = stack[["datum", "datum_slope", "datum_curvature", "v0", "midpoint_aperture", "offset_aperture"]]
    imager, velocity = TimeImager(survey, field, config), migration_velocity(stack)
    every = imager.gather_step(velocity)
    best, focus = velocity, []
    for _ in range(config.time_updates + 1 if config.time_updates else 0):
        found = _residuals(imager, velocity, every)
        focus.append(found.focus)
        if found.focus < max(focus):
            break
        best, velocity = velocity, velocity / np.sqrt(1 + _smoothed(found, imager, every))
    field["velocity"] = ("cmp", "time"), best.astype(np.float32), {"units": "m/s"}
    return field.assign_attrs(frequency=stack.attrs["frequency"], focus=focus or [np.nan])


def _residuals(imager: TimeImager, velocity: np.ndarray, every: int) -> Residuals:
    tau, offsets = imager.frame(every).depth, imager.traces.offsets[:, None]
    used = imager.at_times(velocity[every // 2 :: every], tau)

    def scan(column: tuple[int, np.ndarray, np.ndarray]) -> np.ndarray:
        """([coherent, all] power, trial, sample). Products of a trace with itself are no coherence."""
        number, gather, mute = column
        squared = np.maximum(tau**2 + TRIALS[:, None, None] * (offsets / used[number]) ** 2, 0)
        traces = np.stack([mute * sampled_traces(gather, np.sqrt(each) / imager.step) for each in squared])
        power = np.sum(traces**2, axis=1)
        return np.stack([traces.sum(axis=1) ** 2 - power, power * np.maximum(mute.sum(axis=0) - 1, 1)])

    panels = []
    for part, images, mute in imager.migrate(velocity, every):
        panels += thread_map(scan, list(zip(part, images.swapaxes(0, 1), mute.swapaxes(0, 1), strict=True)))
    sums = gaussian_filter(np.array(panels), (1, 0, 0, WINDOW * imager.period / imager.step))
    semblance = np.maximum(sums[:, 0], 0) / (sums[:, 1] + 1e-6 * sums[:, 1].mean() + 1e-30)

    top = semblance.argmax(axis=1)[:, None]
    inner = top.clip(1, TRIALS.size - 2)
    slower, peak, faster = (np.take_along_axis(semblance, inner + side, axis=1)[:, 0] for side in (-1, 0, 1))
    excess = TRIALS[inner[:, 0]] + (TRIALS[1] - TRIALS[0]) * np.clip(vertex(slower, peak, faster), -1, 1)
    # A peak counts by how far it stands out. One at the end of the scan may be another event's.
    weight = np.maximum(peak - semblance.mean(axis=1), 0) ** 2 * (top == inner)[:, 0]
    return Residuals(excess, weight, float(np.mean(semblance[:, FLAT] ** 2)))


def _smoothed(found: Residuals, imager: TimeImager, every: int) -> np.ndarray:
    """The excess by (bin, time)."""
    frame = imager.frame(every)
    along = max(SMOOTH_OFFSETS * imager.traces.offsets[-1] / frame.step_x, 1)
    width = along, SMOOTH_PERIODS * imager.period / imager.step
    weight = gaussian_filter(found.weight, width) + DAMPING * found.weight.mean() + 1e-30
    excess = gaussian_filter(found.weight * found.excess, width) / weight
    on_bins = interpolation(frame.x, imager.field["x"].to_numpy()) @ excess
    return on_bins @ interpolation(frame.depth, imager.field["time"].to_numpy()).T
