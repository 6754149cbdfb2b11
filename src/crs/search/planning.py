"""Drawing up the search plan from the data and the config."""

from functools import partial

import numpy as np
import pandas as pd

from crs.config.stack import StackConfig
from crs.core.messages import CrsError, derived, doubt, warn
from crs.core.survey import Survey, absolute_offset
from crs.search import apertures, ranges
from crs.search.plan import SearchPlan
from crs.search.reconnaissance import PLACES, event_velocities, reconnoitre, velocity_trend

# Between locations, in midpoint apertures. An operator holds over its aperture, so every bin lies well
# within the reach of several. A volume has many more locations to pay for.
LINE_SPACING, VOLUME_SPACING = 0.35, 0.6
FEWEST_SAMPLES = 2.5  # in a period: a little above the Nyquist limit
# The quantile of the first events' velocities that stands for the rock: multiples and shear waves are slower.
OF_PRIMARIES = 2 / 3
FIRST_GUESS = 0.7  # of the velocity limits' geometric mean, which the limit for hard rock pulls up
CROSS_DIP = 10  # degrees: one that gently folded beds have


def make_plan(
    survey: Survey, datum: pd.DataFrame, config: StackConfig, guide: pd.DataFrame | None = None
) -> SearchPlan:
    """Choose the apertures, search ranges and locations that the config leaves open.

    Apertures scale with velocity. Without a guide, a reconnaissance therefore finds the velocity's trend
    with a provisional plan, and the plan is then drawn again. If the reflections prove slower than the near
    surface, as under a hard cap, they set the lowest velocity.

    Args:
        survey: The preprocessed traces.
        datum: The floating datum, with a row for each bin.
        config: The `stack` section.
        guide: Zero-dip NMO `velocity` (m/s) by `time` (s), and perhaps by `x` (m).
    """
    v0 = datum["v0"].to_numpy()
    slowest, fastest = ranges.velocity_limits(config, v0)
    first_guess = max(np.clip(np.median(v0), slowest, fastest), np.sqrt(slowest * fastest) * FIRST_GUESS)
    draw = partial(_draw_plan, survey, datum, config, guide)
    guessed = np.full(len(survey.time), first_guess)
    usual, known = guessed, v0
    if guide is None:
        wide = draw(guessed, np.r_[v0, ranges.UNDER_A_CAP * v0])
        for band in ("full", "low"):  # large statics leave no event in the full band
            events = reconnoitre(survey, wide, config, band)
            if len(events) < 2 * PLACES:
                continue
            velocity = event_velocities(events, wide)
            known = np.r_[v0, min(np.quantile(velocity, OF_PRIMARIES), v0.max())]
            slowest, fastest = ranges.velocity_limits(config, known)
            # The trend is of the events that the search will allow, and of at least half of them all.
            allowed = events.take(velocity >= min(slowest, np.median(velocity)))
            usual = velocity_trend(allowed, wide)
            break
        else:
            if config.midpoint_aperture is None or config.offset_aperture is None:
                doubt(
                    "stack",
                    "The apertures rest on a guess",
                    "A first search found too few events for a velocity, so the apertures rest on a guess of "
                    f"{first_guess:,.0f} m/s. If the stack shows another, give `stack.velocity_guide`.",
                )
    plan = draw(usual, known)
    _warn_of_narrow_spreads(plan, survey.grid.azimuth)
    if survey.grid.curve:
        _warn_of_cross_dip(survey, plan)
    _record_choices(plan, config, [slowest, fastest])
    return plan


def _draw_plan(
    survey: Survey,
    datum: pd.DataFrame,
    config: StackConfig,
    guide: pd.DataFrame | None,
    usual: np.ndarray,
    known: np.ndarray,
) -> SearchPlan:
    """The plan for an earth whose zero-dip NMO velocity is about `usual` at each of the survey's times.

    The search's limits lie well beyond the `known` velocities.
    """
    time = survey.time
    period = 1 / (config.frequency or survey.frequency)
    if period < FEWEST_SAMPLES * survey.interval or time[-1] < 2 * period:
        raise CrsError(
            f"Events of {1 / period:.4g} Hz do not fit traces that end at {time[-1]:g} s with a sample every "
            f"{survey.interval:g} s. Check stack.frequency, the band-pass and the time selection."
        )
    velocity_x, velocities = ranges.velocity_range(time, usual, guide, config, known)
    typical = np.median(velocities.usual, axis=0)
    midpoint_aperture = apertures.midpoint_aperture(survey, typical, period, config)
    longest_offset = absolute_offset(survey.traces).max()
    typical_time = apertures.typical_time(time, typical, longest_offset, period)
    early_aperture, typical_aperture = np.interp([typical_time / 2, typical_time], time, midpoint_aperture)
    default_range = guide is None and config.velocity_range is None
    return SearchPlan(
        datum=datum,
        time=time,
        midpoint_aperture=midpoint_aperture,
        offset_aperture=apertures.offset_aperture(survey, typical, period, config),
        velocity_x=velocity_x,
        velocities=velocities,
        max_angle=config.max_angle,
        period=period,
        longest_offset=longest_offset,
        locations=_locations(survey, early_aperture),
        bins_across=survey.grid.count_y,
        offset_axis=ranges.offset_axis(survey),
        midpoint_axis=ranges.midpoint_axis(survey, typical_aperture),
        converging=default_range and not survey.is_volume,
        near_surface_limit=float(velocities.slowest.min()) if default_range else 0.0,
    )


def _locations(survey: Survey, aperture: float) -> np.ndarray:
    grid = survey.grid
    spacing = (VOLUME_SPACING if survey.is_volume else LINE_SPACING) * aperture
    along = _evenly(grid.count_x, spacing / grid.size_x)
    across = _evenly(grid.count_y, spacing / (grid.size_y or 1))
    return (along[:, None] * grid.count_y + across).ravel()


def _evenly(count: int, step: float) -> np.ndarray:
    """Bins from the first to the last of `count`, at most `step` apart."""
    gaps = -(-(count - 1) // max(int(step), 1))
    return np.unique(np.rint(np.linspace(0, count - 1, gaps + 1)).astype(int))


def _warn_of_narrow_spreads(plan: SearchPlan, grid_azimuth: float) -> None:
    def azimuth(axis: tuple[float, float]) -> str:
        x, y = axis
        return f"{(grid_azimuth - np.degrees(np.arctan2(y, x))) % 180:.0f}"

    if any(plan.offset_axis):
        warn(
            f"Offsets point only along azimuth {azimuth(plan.offset_axis)}, so the data give the NIP wave's "
            "curvature in that direction alone. The wave is taken to be a sphere."
        )
    if any(plan.midpoint_axis):
        warn(
            f"Midpoints spread only along azimuth {azimuth(plan.midpoint_axis)}, so the data give no dip or "
            "curvature across that direction. The dip across is taken as zero, and the normal wave as a "
            "sphere."
        )


def _warn_of_cross_dip(survey: Survey, plan: SearchPlan) -> None:
    """A dip across the line delays midpoints by how far they lie off it, which the operator ignores."""
    by_bin = survey.traces.groupby("cmp")["y"]
    width = by_bin.quantile(0.9) - by_bin.quantile(0.1)
    v0 = plan.at(width.index.to_numpy()).v0
    delay = 2 * width * np.sin(np.radians(CROSS_DIP)) / v0
    x = survey.grid.x[width.index[delay > plan.period / 2]]
    if x.size:
        warn(
            f"The midpoints of {x.size:,} bins are up to {width.max():,.0f} m apart across the line, within "
            f"x = {x.min():,.0f} to {x.max():,.0f} m. A dip of {CROSS_DIP} degrees across it would cancel "
            "reflections there. `geometry.max_scatter` trades fold for that."
        )


def _record_choices(plan: SearchPlan, config: StackConfig, velocity_limits: list[float]) -> None:
    """In the config's own form, with five points to a curve."""
    times = np.linspace(max(plan.time[0], 0), plan.time[-1], 5)
    midpoint, offset = plan.apertures(times)
    choices = {
        "midpoint_aperture": np.c_[times, midpoint].round(3).tolist(),
        "offset_aperture": np.c_[times, offset].round(3).tolist(),
        "velocity_range": velocity_limits,
        "frequency": round(1 / plan.period, 2),
    }
    for key, value in choices.items():
        if getattr(config, key) is None:
            derived(f"stack.{key}", value)
