"""The common-diffraction-surface stack (Shahsavani, Mann, Hubral and Piruz).

Diffraction operators of every dip are summed. Summing over horizontal slowness p is an inverse slant stack:
it leaves an event with its spectrum divided by |f| * (step in p) * (length of the aperture). Multiplying by
those restores wavelet and amplitude.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.compute.vector import LANES
from crs.config.cds import CdsConfig
from crs.core.aperture import taper
from crs.core.operators import Operator
from crs.core.patches import CROSSFADE, paste
from crs.core.rays.model import Model
from crs.core.sections import Arrays
from crs.core.survey import Survey, absolute_offset
from crs.horizons.background import interpolate
from crs.products import cds_radii
from crs.search.apertures import FEWEST_BINS
from crs.search.plan import SearchPlan
from crs.stack.operator_map import background_grid
from crs.stack.result import join_arrays
from crs.stack.summation import FOLD, Patches, Summation, mean, mean_square

BANDWIDTH = 2.5  # the highest frequency that must not alias, over the dominant one: Ricker's is 30 dB down
DIP_TAPER = 0.1  # the share of the dips that fade out, so that the last one does not ring


class CdsSampling(NamedTuple):
    plan: SearchPlan  # with this stack's own midpoint aperture
    sines: np.ndarray  # of the emergence angles that are summed
    time: np.ndarray  # s, half a period apart: where the operators' radii are needed


def cds_tile(
    survey: Survey, plan: SearchPlan, config: CdsConfig, model: Model | None, tile: Tile = WHOLE
) -> Arrays:
    """Sum diffraction operators of all dips, so that crossing events are all kept.

    Args:
        survey: The traces, with their residual statics.
        plan: Datum, apertures, search ranges and locations of the CRS stack.
        config: The `cds` section.
        model: The velocity model that gives the radii. Without one, they are searched in the data.
        tile: The share of the bins to stack.

    Returns:
        The tile's (bin, time) `stack`, and as `coherence` the semblance of the most coherent dip.
    """
    plan, sines, time = sampling(survey, plan, config)
    aperture_length = _aperture_length(survey, plan)
    groups = plan.groups()

    def one_group(locations: np.ndarray) -> Arrays:
        """Stack the bins from the group's first location up to the next group's."""
        is_last = locations[0] == groups[-1][0]
        first = np.searchsorted(plan.locations, locations[0])
        enclosing = plan.locations[first : first + len(locations) + 1]
        bins = np.arange(enclosing[0], enclosing[-1] + is_last)
        if model:
            nip = cds_radii.from_model(model, plan, enclosing, sines, time)
        else:
            nip = cds_radii.from_data(survey, plan, enclosing, sines, time)
        nip_at_bins = interpolate(nip, enclosing, bins, axis=0)
        summed, coherence = _sum_dips(survey, plan, bins, sines, nip_at_bins, time)
        scaled = summed * aperture_length * 2 * (sines[1] - sines[0]) / plan.at(bins).v0[:, None]
        stack = _times_frequency(scaled, plan.interval)
        return {"stack": stack.astype(np.float32), "coherence": coherence.astype(np.float32)}

    return join_arrays(thread_map(one_group, tile.share(groups), "CDS stack"))


def sampling(survey: Survey, plan: SearchPlan, config: CdsConfig) -> CdsSampling:
    """Dips are close enough that neighbouring ones differ by a period at most at the aperture's rim."""
    if config.midpoint_aperture:
        aperture = np.interp(plan.time, *np.transpose(config.midpoint_aperture))
    else:
        aperture = np.maximum(plan.midpoint_aperture / 2, FEWEST_BINS * survey.grid.size_x)
    steepest = np.sin(np.radians(plan.max_angle))
    step = plan.datum["v0"].min() * plan.period / (2 * BANDWIDTH * aperture.max())
    return CdsSampling(
        plan=replace(plan, midpoint_aperture=aperture),
        sines=np.linspace(-steepest, steepest, 2 * int(np.ceil(steepest / step)) + 1),
        time=plan.period / 2 * np.arange(1, 2 * plan.time[-1] / plan.period + 2),
    )


def _sum_dips(
    survey: Survey, plan: SearchPlan, bins: np.ndarray, sines: np.ndarray, nip: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """Return the sum over dips and the best semblance, each (bin, time). `nip` is (bin, sine, `time`).

    Each aperture follows the common-reflection-point trajectory.
    """
    grid_start, grid_t0 = background_grid(plan)
    # A patch for each dip and time.
    sine = np.repeat(sines, len(grid_t0))
    start = np.tile(grid_start, len(sines))
    t0 = np.tile(grid_t0, len(sines))
    midpoint_aperture, offset_aperture = plan.apertures(t0)
    half_offset = np.minimum(offset_aperture, plan.longest_offset) / 2
    summation = Summation(survey.around(bins, (midpoint_aperture + half_offset).max()))
    beyond_last = 2 * sines[-1] - sines[-2]
    fade = np.minimum((1 - np.abs(sines) / beyond_last) / DIP_TAPER, 1)

    sections = np.zeros((2, len(bins), len(plan.time)))
    one_trace = np.zeros_like(grid_start)
    for trace, (point, v0) in enumerate(zip(plan.geometry(bins)[:, None], plan.at(bins).v0, strict=True)):
        curvature = interpolate(nip[trace], time, grid_t0, axis=1).ravel()
        drift = 4 * sine * curvature / (v0 * t0)  # 2 sin(angle) K_NIP
        diffractions = Operator(t0, sine, curvature, curvature)
        patches = Patches(diffractions, start, midpoint_aperture, offset_aperture, LANES, drift)
        farthest_drift = np.minimum(np.abs(drift) * half_offset**2 / 2, half_offset)
        near = summation.within(point, (midpoint_aperture + farthest_drift).max())
        sums = summation.sums(patches, np.zeros_like(start), point, v0, near)
        by_dip = mean(sums).reshape(len(sines), len(grid_t0), LANES)
        energy = np.sum(mean_square(sums), axis=1).reshape(len(sines), -1)
        several = sums[:, FOLD].min(axis=1).reshape(energy.shape) > 1  # one trace always agrees with itself
        semblance = np.minimum(several * np.sum(by_dip**2, axis=2) / (energy + 1e-30), 1)
        patched = np.sum(fade[:, None, None] * by_dip, axis=0), semblance.max(axis=0)[:, None]
        for section, values in zip(sections, patched, strict=True):
            section[[trace]] = paste(values * CROSSFADE, one_trace, grid_start, (1, len(plan.time)))
    return sections


def _aperture_length(survey: Survey, plan: SearchPlan) -> np.ndarray:
    """By time: the tapered aperture's mean length in midpoint, in metres, for the survey's offsets."""
    offsets = np.quantile(absolute_offset(survey.traces), _cell_centres(64))
    in_offset = (offsets / plan.offset_aperture[:, None]) ** 2
    area = taper(in_offset[..., None] + _cell_centres(32) ** 2).mean(axis=2).sum(axis=1)
    return 2 * plan.midpoint_aperture * (area + 1e-9) / (taper(in_offset).sum(axis=1) + 1e-9)


def _cell_centres(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count


def _times_frequency(section: np.ndarray, interval: float) -> np.ndarray:
    samples = section.shape[1]
    size = fft.next_fast_len(2 * samples, real=True)
    return fft.irfft(fft.rfft(section, size) * fft.rfftfreq(size, interval), size)[:, :samples]
