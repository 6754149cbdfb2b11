"""Sum diffraction operators of every dip, and restore the wavelet.

Summing over horizontal slowness p is an inverse slant stack: it leaves an event with its spectrum
divided by |f| * (step in p) * (length of the aperture). Multiplying by those restores wavelet and amplitude.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.compute.vector import LANES
from crs.config.cds import CdsConfig
from crs.core.aperture import taper
from crs.core.operators import Operator
from crs.core.rays.model import Model
from crs.core.survey import Survey
from crs.horizons.background import interpolate
from crs.search.plan import SearchPlan
from crs.stack import cds_radii as radii
from crs.stack.operator_map import CROSSFADE, fill_grid, paste
from crs.stack.summation import Patches, Summer, mean

BANDWIDTH = 2.5  # the highest frequency that must not alias, over the dominant one


def cds_tile(
    survey: Survey, plan: SearchPlan, config: CdsConfig, model: Model | None, tile: Tile = WHOLE
) -> np.ndarray:
    """(bin, time) for a tile of the line: model-based, or data-driven without a model."""
    plan, sines, time = sampling(survey, plan, config)
    length = _aperture_length(survey, plan)

    def one_block(columns: np.ndarray) -> np.ndarray:
        """The bins from the block's first column up to the next block's."""
        columns = plan.columns[np.searchsorted(plan.columns, columns[0]) :][: len(columns) + 1]
        bins = np.arange(columns[0], columns[-1] + (columns[0] == blocks[-1][0]))
        nip = (
            radii.from_model(model, plan, columns, sines, time)
            if model
            else radii.from_data(survey, plan, columns, sines, time)
        )
        summed = _sum_dips(survey, plan, bins, sines, interpolate(nip, columns, bins, 0), time)
        return _restore(summed * length * 2 * (sines[1] - sines[0]) / plan.at(bins)[2][:, None], plan)

    blocks = plan.blocks()
    sections = thread_map(one_block, tile.share(blocks), "CDS stack")
    return np.concatenate([np.zeros((0, len(plan.time))), *sections]).astype(np.float32)


def sampling(
    survey: Survey, plan: SearchPlan, config: CdsConfig
) -> tuple[SearchPlan, np.ndarray, np.ndarray]:
    """The plan with this stack's aperture, the sines of its dips, and the times at which it needs radii."""
    aperture = np.maximum(plan.midpoint_aperture / 2, 2.5 * survey.grid.size_x)
    if config.midpoint_aperture:
        aperture = np.interp(plan.time, *np.transpose(config.midpoint_aperture))
    plan, most = replace(plan, midpoint_aperture=aperture), np.sin(np.radians(plan.max_angle))
    step = plan.datum["v0"].min() * plan.period / (2 * BANDWIDTH * aperture.max())
    sines = np.linspace(-most, most, 2 * int(np.ceil(most / step)) + 1)
    time = plan.period / 2 * np.arange(1, 2 * plan.time[-1] / plan.period + 2)
    return plan, sines, time


def _sum_dips(
    survey: Survey, plan: SearchPlan, bins: np.ndarray, sines: np.ndarray, nip: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """`nip` is (bin, sine, `time`). Each aperture follows the common-reflection-point trajectory."""
    start, t0 = fill_grid(plan)
    sine, starts, times = np.repeat(sines, len(t0)), np.tile(start, len(sines)), np.tile(t0, len(sines))
    midpoint, offset = plan.apertures(times)
    farthest = np.minimum(offset, plan.longest_offset) / 2
    summer, section = (
        Summer(survey.around(bins, (midpoint + farthest).max())),
        np.zeros((len(bins), len(plan.time))),
    )
    fade = np.minimum((1 - np.abs(sines) / (2 * sines[-1] - sines[-2])) / 0.1, 1)[
        :, None, None
    ]  # no ringing at the last dip
    for number, (point, v0) in enumerate(zip(plan.points(bins), plan.at(bins)[2], strict=True)):
        curvature = interpolate(nip[number], time, t0, 1).ravel()
        drift = 4 * sine * curvature / (v0 * times)  # 2 sin(angle) K_NIP
        patches = Patches(Operator(times, sine, curvature, curvature), starts, midpoint, offset, LANES, drift)
        reach = (midpoint + np.minimum(np.abs(drift) * farthest**2 / 2, farthest)).max()
        sums = summer.sums(patches, 0 * starts, point[None], v0, summer.within(point[None], reach))
        values = np.sum(fade * mean(sums).reshape(len(sines), len(t0), LANES), axis=0)
        section[number] = paste(values * CROSSFADE, 0 * start, start, (1, len(plan.time)))[0]
    return section


def _aperture_length(survey: Survey, plan: SearchPlan) -> np.ndarray:
    """By time: the tapered aperture's mean length in midpoint, in metres, for the survey's offsets."""
    offsets = np.quantile(2 * survey.traces["half_offset"].abs(), (np.arange(64) + 0.5) / 64)
    radius2 = (offsets / plan.offset_aperture[:, None]) ** 2
    whole = taper(radius2[..., None] + ((np.arange(32) + 0.5) / 32) ** 2).mean(axis=2).sum(axis=1)
    return 2 * plan.midpoint_aperture * (whole + 1e-9) / (taper(radius2).sum(axis=1) + 1e-9)


def _restore(section: np.ndarray, plan: SearchPlan) -> np.ndarray:
    size = fft.next_fast_len(2 * len(plan.time), real=True)
    frequency = fft.rfftfreq(size, plan.time[1] - plan.time[0])
    return fft.irfft(fft.rfft(section, size) * frequency, size)[:, : len(plan.time)]
