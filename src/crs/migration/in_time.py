"""Time migration by the CRS attributes, which needs no velocity model.

An event's operator with K_N = K_NIP is the diffraction curve of its reflection point. The apex of that curve
is the point's place in the time image, and its curvature there gives the migration velocity. The stack is
then summed along such curves. Heilmann (2007, chapter 5) names this step, but does not specify it.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from crs.compute.interpolation import smoothstep
from crs.compute.jit import kernel
from crs.compute.parallel import thread_map
from crs.compute.vector import LANES, accumulate, floor, gather, load, maximum, minimum, sqrt, total
from crs.config.migration import MigrationConfig
from crs.core.operators import Operator
from crs.core.patches import paste
from crs.core.sections import all_events, bin_size, local_mean, reliability_at, sample_interval
from crs.horizons.background import interpolate
from crs.migration.bands import BAND_STEP, BANDS, BANK_MARGIN, band_for, smooth_into_bands
from crs.migration.kirchhoff import DIP_PLATEAU
from crs.migration.traces import image_attributes, stacked_traces

# The widths of Gaussians as in `horizons.background`, in midpoint apertures and in twice as many periods.
WIDTHS = (1.5, 5, 15)
PERIODS_IN_WIDTH = 2
SURFACE_WEIGHT = 1e-9  # of the velocity at the datum, which is all that is left far from every event
STRAY = 0.2  # the logarithm of the ratio to the smooth velocity at which an event has half its weight
COLUMNS_IN_A_PIECE = 512  # of work for a thread; it does not change the image


class Apex(NamedTuple):
    aside: np.ndarray  # m along the line, from the event
    time: np.ndarray  # s
    velocity: np.ndarray  # m/s, for the migration


def apex(operator: Operator, v0: np.ndarray | float) -> Apex:
    """Find the apex of t^2 = (t0 + m sin)^2 + nip (m cos)^2 on a flat datum, where m is 2 x / v0."""
    across = operator.nip * (1 - operator.sine**2)
    curvature = operator.sine**2 + across
    return Apex(
        aside=-v0 / 2 * operator.t0 * operator.sine / curvature,
        time=operator.t0 * np.sqrt(across / curvature),
        velocity=v0 / np.sqrt(curvature),
    )


def time_migration(
    section: xr.Dataset, config: MigrationConfig, weights: np.ndarray | None = None
) -> xr.Dataset:
    """Migrate a stack on a flat datum, with the velocities of its own events.

    Args:
        section: The dataset of `redatumed.nc`.
        config: Gives `max_dip`, and the `stack` to migrate.
        weights: By (cmp, time). The stack times these is migrated too, as `weighted_image`.

    Returns:
        `image` and the migration's `velocity`, each (cmp, time).
    """
    velocity = migration_velocity(section)
    traces = stacked_traces(section, config.stack, weights)
    half_derivative = traces.half_derivative()
    bins, samples = velocity.shape
    whole_vectors = ((0, 0), (0, -samples % LANES))
    time = np.pad(np.maximum(section["time"].to_numpy(), traces.interval / 2), whole_vectors[1], "edge")
    time = time.astype(np.float32)
    # Seconds of two-way time in one bin.
    per_bin = np.pad(2 * traces.spacing / velocity, whole_vectors, "edge").astype(np.float32)
    steepest = np.radians(config.max_dip)
    reach = int(min(traces.end * np.sin(steepest) / per_bin.min(), bins))
    band_steps = traces.frequency / BAND_STEP
    sampling = _Sampling(traces.start, half_derivative.rate, band_steps, 1 - np.cos(steepest))
    data = traces.data.reshape(-1, bins, traces.data.shape[1])
    share = (traces.table["length"].to_numpy() / traces.spacing).reshape(-1, bins, 1)
    images = np.zeros((len(data), *per_bin.shape), np.float32)

    def sum_piece(piece: tuple[int, int]) -> None:
        number, first = piece
        end = min(first + COLUMNS_IN_A_PIECE, bins)
        near = slice(max(first - reach, 0), end + reach)
        filtered = half_derivative(data[number, near] * share[number, near])
        columns = first - near.start, end - near.start
        _spray(filtered, time, per_bin[near], sampling, reach, *columns, images[number, near])

    pieces = [(number, first) for number in range(len(data)) for first in range(0, bins, COLUMNS_IN_A_PIECE)]
    thread_map(sum_piece, pieces)
    result = section[["datum", "v0"]].assign_coords(time=section["time"])
    for name, image in zip(("image", "weighted_image"), images, strict=False):
        result[name] = ("cmp", "time"), image[:, :samples], image_attributes(section, config.stack)
    result["velocity"] = ("cmp", "time"), velocity.astype(np.float32), {"units": "m/s"}
    return result


def migration_velocity(section: xr.Dataset) -> np.ndarray:
    """(cmp, time) in m/s: a smooth field through the velocities at the reliable events' apexes."""
    events = all_events(section).query("k_nip > 0")
    shape = section["stack"].shape
    datum, surface = section["datum"].to_numpy(), section["v0"].to_numpy()
    emerged = events["cmp"].to_numpy(int)
    v0 = surface[emerged]
    interval, spacing = sample_interval(section), bin_size(section)
    t0, angle, k_n, k_nip = events[["time", "angle", "k_n", "k_nip"]].to_numpy(float).T
    found = apex(Operator.from_attributes(t0, angle, k_n, k_nip, v0), v0)
    bins = np.rint(events["cmp"].to_numpy() + found.aside / spacing).astype(int).clip(0, shape[0] - 1)
    time = found.time + 2 * (datum[bins] - datum[emerged]) / v0
    samples = np.rint((time - float(section["time"][0])) / interval).astype(int).clip(0, shape[1] - 1)
    # The Gaussians are wide, so the sums are kept at about one time in a period.
    period = 1 / (section.attrs["frequency"] * interval)
    every = max(int(period), 1)
    coarse = np.arange(0, shape[1] + every, every)
    aperture = np.interp(coarse, np.arange(shape[1]), section["midpoint_aperture"].to_numpy() / spacing)
    periods = PERIODS_IN_WIDTH * period / every
    coarse_samples = np.rint(samples / every).astype(int)

    def blurred(values: np.ndarray) -> np.ndarray:
        sums = paste(values[:, None], bins, coarse_samples, (shape[0], coarse.size)) / every
        means = [local_mean(sums, w * aperture, w * periods, "constant") / w**2 for w in WIDTHS]
        return interpolate(np.sum(means, axis=0), coarse, np.arange(shape[1]), axis=1)

    faster = np.log(found.velocity / surface.mean())
    quality = events["coherence"].to_numpy() * reliability_at(section, events)
    field = blurred(quality * faster) / (blurred(quality) + SURFACE_WEIGHT)
    weight = quality / (1 + ((faster - field[bins, samples]) / STRAY) ** 4)
    return surface.mean() * np.exp(blurred(weight * faster) / (blurred(weight) + SURFACE_WEIGHT))


class _Sampling(NamedTuple):
    start: float  # s
    rate: float  # samples of the bank in a second
    band_steps: float  # in a second
    steepest: float  # 1 - the cosine of the steepest dip


@kernel
def _spray(
    data: np.ndarray,
    time: np.ndarray,
    per_bin: np.ndarray,
    sampling: _Sampling,
    reach: int,
    first: int,
    end: int,
    image: np.ndarray,
) -> None:
    """Add each trace within `reach` bins to the columns from `first` to `end`.

    The weight is the root of the curve's second derivative, which keeps a plane reflector's amplitude.
    """
    width = data.shape[1] + 2 * BANK_MARGIN
    bank = np.zeros((BANDS, width), np.float32)
    # The half makes truncation find the nearest sample.
    origin = BANK_MARGIN + 0.5 - sampling.start * sampling.rate
    for trace in range(max(first - reach, 0), min(end + reach, len(data))):
        for sample in range(data.shape[1]):
            bank[0, BANK_MARGIN + sample] = data[trace, sample]
        smooth_into_bands(bank)
        for column in range(max(trace - reach, first), min(trace + reach + 1, end)):
            for sample in range(0, len(time), LANES):
                at = column * len(time) + sample
                vertical, step = load(time, sample), load(per_bin, at)
                aside = step * (trace - column)
                slant = sqrt(vertical * vertical + aside * aside)
                cosine = vertical / slant
                inside = minimum(maximum((1 - (1 - cosine) / sampling.steepest) / (1 - DIP_PLATEAU), 0), 1)
                if total(inside) > 0:
                    band = floor(band_for(step * aside / slant * sampling.band_steps))
                    place = minimum(maximum(slant * sampling.rate + origin, 0), width - 1)
                    weight = smoothstep(inside) * step * cosine / sqrt(slant)
                    accumulate(image, at, weight * gather(bank, band * width + place))
