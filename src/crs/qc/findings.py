"""Checks of a run, in plain words. Each says what it measured and, if that is amiss, what to change."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.config.stack import StackConfig
from crs.qc.extent import ReliablePart
from crs.velocity.tomography.driver import FEWEST_PICKS

EMPTY_BINS = 0.2  # of the bins
WITH_EVENTS = 0.5  # of the bins
AT_LIMIT = 0.1  # of the events
NEAR_VELOCITY, NEAR_ANGLE, NEAR_SHIFT = 0.02, 0.03, 0.05  # of the limit, to count as at it
FRESNEL_RANGE = (0.5, 2.5)  # midpoint aperture over Fresnel zone
LEAST_MOVEOUT = 0.5  # periods
# Statics have settled where the last change no longer matters to the stack: a misalignment of this size
# costs 1 % of its amplitude. They have converged, and the iterations stop, only at a smaller change.
SETTLED = 1 / 40  # periods, RMS
CLIPPED_STATICS = 0.05  # of the stations
LEAST_AGREEMENT = 0.5
PICKED_LENGTH = 0.5  # of the line
FLAT = 1 / 8  # periods at the far offset
UNEXPLAINED = 2.5  # per cent of stacking velocity, which moves a depth by as much
FEWEST_MOVEOUTS = 8
DEPTH_ERROR = 0.05  # of the depth below the datum: two such errors are more than a well can be planned on
IMPLAUSIBLE = 0.05  # of the part of the model that rays cross
NEAR_RANGE = 0.02  # of a limit of the model's velocities, to count as at it
COVERED = 0.5  # rays through a cell


class Finding(NamedTuple):
    """`title` names what is amiss, and `remedy` says what to change. Config keys stand in backticks."""

    amiss: bool
    title: str
    measured: str
    remedy: str
    figure: str  # that shows it


GUESSED_MODEL = Finding(
    True,
    "The velocity model is a guess",
    "Too few picks agree on a model, so the depths rest on an assumed trend.",
    "If the stack shows reflections, lower `picks.min_significance`, or give `velocity.model` or, on a "
    "line, `picks.path`.",
    "picks",
)


def empty_bins(fold: np.ndarray) -> Finding:
    """Check the (x, y) `fold`. Bins beyond the first and the last live one of a row do not count."""
    inside = np.concatenate([np.trim_zeros(row) for row in fold.T])
    share = float(np.mean(inside == 0)) if inside.size else 1.0
    return Finding(
        share > EMPTY_BINS,
        "Many bins are empty",
        f"{share:.0%} of the bins hold no live trace.",
        "Unless the survey has gaps, raise `geometry.bin_size`.",
        "fold",
    )


def reliable_share(part: ReliablePart) -> Finding:
    amiss = part.share < WITH_EVENTS
    measured = f"Reflections hold across their offsets under {part.share:.0%} of the survey."
    if amiss and part.share + part.untested_share >= WITH_EVENTS:
        return Finding(
            amiss,
            "Much of the stack is untested",
            f"{measured} Under another {part.untested_share:.0%}, the offsets cannot tell.",
            "Those events may well be reflections, and are not masked. Keep more far offsets in the mutes, "
            "or compare the events with a well or another line.",
            "untested",
        )
    return Finding(
        amiss,
        "Little of the stack is reliable",
        measured,
        "Most likely noise outweighs them. Look for hyperbolae in the filter panels, and set "
        "`preprocess.spectral_balance` or `preprocess.bandpass` to their band. Then check the first breaks "
        "and the mutes.",
        "reliability",
    )


def search(events: pd.DataFrame, bins: int, config: StackConfig) -> Iterator[Finding]:
    """Check the search, by the `events` of `events.measured` that it found in so many bins."""
    share = events["cmp"].nunique() / bins
    yield Finding(
        share < WITH_EVENTS,
        "The search found few events",
        f"{share:.0%} of the bins have an event that stands out of the noise.",
        "Check `near_surface_velocity`, `stack.velocity_range` and the mutes. For noisy data, widen "
        "`stack.midpoint_aperture` or narrow `preprocess.bandpass`.",
        "coherence",
    )
    if len(events):
        yield from _velocity_limits(events, config)
        yield _angle_limit(events, config.max_angle)
        yield _midpoint_aperture(events)
        yield _offset_aperture(events)


def _velocity_limits(events: pd.DataFrame, config: StackConfig) -> Iterator[Finding]:
    limits = events[["slowest", "fastest"]].to_numpy().T
    ratio = events["velocity"].to_numpy() / limits
    sides = {
        "lowest": (
            ratio[0] < 1 + NEAR_VELOCITY,
            "lower the first",
            "ground roll or multiples",
            "see `preprocess.ground_roll`",
        ),
        "highest": (
            ratio[1] > 1 - NEAR_VELOCITY,
            "raise the second",
            "first arrivals or crosstalk",
            "see `near_surface.mute`",
        ),
    }
    for (side, (piled, change, noise, cure)), limit in zip(sides.items(), limits, strict=True):
        remedy = f"{change} number of `stack.velocity_range`"
        if config.velocity_guide is not None:
            remedy = "correct `stack.velocity_guide`, or raise `stack.guide_tolerance`"
        yield Finding(
            piled.mean() > AT_LIMIT,
            f"Velocities pile up at the {side} that is searched",
            f"{piled.mean():.0%} of the events lie at or beyond the {side} velocity searched, "
            f"{np.median(limit):,.0f} m/s.",
            f"Most likely these events are {noise}: {cure}. If they are reflections: {remedy}.",
            "velocities",
        )


def _angle_limit(events: pd.DataFrame, max_angle: float) -> Finding:
    share = float(np.mean(events["angle"].abs() > (1 - NEAR_ANGLE) * max_angle))
    return Finding(
        share > AT_LIMIT,
        "Angles pile up at the steepest that is searched",
        f"{share:.0%} of the events lie at the steepest angle searched, {max_angle:g}°.",
        "Raise `stack.max_angle`, unless these events are surface waves. A `near_surface_velocity` that is "
        "too high also steepens all angles.",
        "angles",
    )


def _midpoint_aperture(events: pd.DataFrame) -> Finding:
    ratio = float(np.median(events["midpoint_aperture"] / events["fresnel"]))
    narrow = ratio < FRESNEL_RANGE[0]
    change, gain = (
        ("Widen", "suppress more noise") if narrow else ("Narrow", "keep faults and tight folds sharp")
    )
    return Finding(
        narrow or ratio > FRESNEL_RANGE[1],
        f"The midpoint aperture is much {'narrower' if narrow else 'wider'} than the Fresnel zone",
        f"The midpoint aperture is {ratio:.2g} times the Fresnel zone's half-width, about "
        f"{events['fresnel'].median():,.0f} m at {events['time'].median():.2g} s.",
        f"{change} `stack.midpoint_aperture` to {gain}.",
        "apertures",
    )


def _offset_aperture(events: pd.DataFrame) -> Finding:
    moveout = float(events["moveout"].median())
    remedy = "Widen `stack.offset_aperture`, which leaves longer offsets out."
    if events["unused_offsets"].mean() < 0.5:
        remedy = (
            "All offsets are in use. Give known velocities as `stack.velocity_guide` and `velocity.model`."
        )
    remedy += " If the filter panels show reflections at higher frequencies, filter for those first."
    return Finding(
        moveout < LEAST_MOVEOUT,
        "The offsets are too short to measure velocity",
        f"Across the offset aperture, the typical event has a moveout of {moveout:.2g} periods.",
        remedy,
        "velocities",
    )


def statics(table: pd.DataFrame, history: pd.DataFrame, period: float, max_shift: float) -> Iterator[Finding]:
    """Check `statics.csv` and the `history` in `convergence.csv`. Times are in seconds."""
    last = history.iloc[-1]
    skips = f", and {last['repaired_skips']} stations by over half a period" if last["repaired_skips"] else ""
    coarse = "" if last["band"] == "full" else " It did not yet use the full band of frequencies."
    yield Finding(
        bool(last["change_ms"] > 1e3 * SETTLED * period or coarse),
        "The statics have not settled",
        f"The last statics iteration changed the delays by {last['change_ms']:.2g} ms RMS{skips}; "
        f"they count as settled below {1e3 * SETTLED * period:.2g} ms.{coarse}",
        "Raise `statics.iterations`; those already done are reused. If the change does not fall, confine "
        "`statics.time_range` to clear reflections.",
        "statics_convergence",
    )
    if np.isinf(max_shift):
        return
    share = float(np.mean(table["delay_ms"].abs() > 1e3 * (1 - NEAR_SHIFT) * max_shift))
    yield Finding(
        share > CLIPPED_STATICS,
        "Statics pile up at the largest shift allowed",
        f"{share:.0%} of the stations lie at the largest static allowed, {1e3 * max_shift:.3g} ms.",
        "Without clear reflections, these statics only align noise: set `statics.iterations` to 0. "
        "Otherwise switch on `near_surface.statics`, or raise `statics.max_shift`.",
        "statics",
    )


def split_half(halves: xr.Dataset, events: pd.DataFrame) -> Finding:
    time = halves["time"].to_numpy()
    samples = np.searchsorted(time, events["time"]).clip(max=len(time) - 1)
    agreement = float(np.median(halves["agreement"].to_numpy()[events["cmp"], samples]))
    return Finding(
        agreement < LEAST_AGREEMENT,
        "Odd and even shots disagree",
        f"On the events, the stacks of odd and even shots correlate by {agreement:.2f}.",
        "Much of the stack may be aligned noise. Raise `stack.min_significance`, or narrow "
        "`stack.velocity_range`.",
        "agreement",
    )


def pick_coverage(picks: pd.DataFrame, bins: pd.DataFrame, reach: float) -> Finding:
    """Check how many `bins` (`x`, and in a volume `y`) lie within `reach` metres of a tomography pick."""
    from scipy.spatial import KDTree

    apart, _ = KDTree(picks[list(bins)].to_numpy(float)).query(bins)
    share = float(np.mean(apart <= reach))
    title = "The picks leave much of the survey bare" if share < PICKED_LENGTH else "There are too few picks"
    return Finding(
        share < PICKED_LENGTH or len(picks) < 2 * FEWEST_PICKS,  # so that they can contradict each other
        title,
        f"Tomography picks cover {share:.0%} of the survey; there are {len(picks):,}.",
        "Elsewhere velocities and depths are extrapolated. Lower `picks.min_significance`, give a "
        "`velocity.start` or, on a line, add picks with `picks.path`.",
        "picks",
    )


def flat_gathers(moveout: pd.DataFrame, period: float, given_model: bool) -> Finding:
    remedy = "Raise `velocity.updates`, lower `velocity.smoothing`, or remove multiples with `picks.path`."
    if given_model:
        remedy = "Correct `velocity.model`, or name it as `velocity.start` to have it improved."
    if len(moveout) < FEWEST_MOVEOUTS:
        measured = f"Too few events stand out in the image gathers to check the velocities: {len(moveout)}."
        remedy = (
            "Depths are unsure. Check the mutes and `preprocess.bandpass`, and compare both depth images."
        )
        return Finding(True, "The image gathers show few events", measured, remedy, "image_gathers")
    size, bias = moveout["moveout_ms"].abs().median(), moveout["moveout_ms"].median()
    amiss = bool(size > 1e3 * FLAT * period)
    measured = (
        f"The median moveout at the far offset is {size:.2g} ms; gathers count as flat below "
        f"{1e3 * FLAT * period:.2g} ms."
    )
    if amiss and abs(bias) > size / 2:
        trend = "down, so the model is too fast" if bias > 0 else "up, so the model is too slow"
        measured += f" Most events curve {trend}."
    return Finding(amiss, "The image gathers are not flat", measured, remedy, "moveout")


def depth_error(model: xr.Dataset, points: pd.DataFrame) -> Finding:
    """Check the stated error of depth at the `points` of `reflection_points.csv`."""
    points = points.dropna(subset=["point_x", "point_depth"])
    bins = np.searchsorted(model["x"], points["point_x"]).clip(max=model.sizes["cmp"] - 1)
    samples = np.searchsorted(model["depth"], points["point_depth"]).clip(max=model.sizes["depth"] - 1)
    error = pd.Series(model["depth_error"].to_numpy()[bins, samples])
    below = points["point_depth"].to_numpy() + model["datum"].to_numpy()[bins]
    share = float((error / below).median())
    return Finding(
        not share <= DEPTH_ERROR,
        "The depths are unsure",
        f"At the picks, depths are typically good to {error.median():.2g} m, or {share:.1%}, as one standard "
        f"deviation. From {below.max():,.0f} m below the datum, the velocity is an assumed trend.",
        "The moveout does not fix the velocities. Keep more far offsets in the mutes, remove doubtful picks "
        "with `picks.time_range` or `picks.path`, or give known velocities as `velocity.start`.",
        "depth_error",
    )


def explained_picks(points: pd.DataFrame) -> Finding:
    """A volume has no image gathers, so its model is judged by its picks alone."""
    misfit = float(points["residual"].abs().fillna(100).median()) / 2  # velocity has half the error of k_nip
    return Finding(
        misfit > UNEXPLAINED,
        "The model does not explain the picks",
        f"The model misses a typical stacking velocity by {misfit:.2g}%; it may by {UNEXPLAINED:g}%.",
        "Most likely some picks are multiples or noise: leave them out with `picks.time_range` or "
        "`stack.velocity_guide`. Otherwise lower `velocity.smoothing`.",
        "residuals",
    )


def plausible_velocities(model: xr.Dataset) -> Finding:
    lowest, highest = model.attrs["velocity_range"]
    velocity = model["velocity"].to_numpy()[model["coverage"].to_numpy() > COVERED]
    at_limit = (velocity < (1 + NEAR_RANGE) * lowest) | (velocity > (1 - NEAR_RANGE) * highest)
    share = float(at_limit.sum() / max(at_limit.size, 1))
    return Finding(
        share > IMPLAUSIBLE,
        "The model has implausible velocities",
        f"{share:.0%} of the model that rays cross is at its limits, {lowest:,.0f} and {highest:,.0f} m/s.",
        "Most likely some picks are multiples or noise: leave them out with `picks.time_range` or, on a "
        "line, `picks.path`. If the rock is that slow or fast, widen `velocity.range`.",
        "velocity",
    )
