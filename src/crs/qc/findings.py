"""What a check finds, and the checks of the stack. Each says what it measured, and what to change."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.config.stack import StackConfig
from crs.core.messages import Aspect
from crs.qc.extent import ReliablePart
from crs.qc.zones import ZoneGrid, failed_share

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


class Finding(NamedTuple):
    """`title` names what is amiss, and `remedy` says what to change. Config keys stand in backticks."""

    amiss: bool
    title: str
    measured: str
    remedy: str
    figure: str  # that shows it
    aspect: Aspect = "stack"
    by_zone: np.ndarray | None = None  # the states of `crs.qc.zones`. Without them it holds for every zone
    may_hide_reflections: bool = False  # if it is amiss: a setting may be why the stack has none


def doubt(aspect: Aspect, title: str, message: str) -> Finding:
    """The finding of a step's own warning, whose message has the remedy too."""
    return Finding(True, title, message, "", "", aspect)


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


def reliable_zones(zones: ZoneGrid, states: np.ndarray) -> Finding:
    return Finding(
        failed_share(states) > WITH_EVENTS,
        "Much of the section shows no reliable reflection",
        f"Most bins lack a reliable reflection in {zones.in_words(states)}.",
        "Interpret only the zones whose stack is reliable. If noise outweighs the reflections elsewhere, "
        "widen `stack.midpoint_aperture`.",
        "reliability",
        by_zone=states,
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
        # Weak, slow noise always gathers at the limit. Reflections that it cuts off are strong.
        share = float(np.average(piled, weights=events["significance"]))
        yield Finding(
            share > AT_LIMIT,
            f"Velocities pile up at the {side} that is searched",
            f"{share:.0%} of the events, by their significance, lie at or beyond the {side} velocity "
            f"searched, {np.median(limit):,.0f} m/s.",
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
