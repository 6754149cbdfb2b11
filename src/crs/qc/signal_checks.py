"""Checks that the settings have kept the signal: its band, what the mutes took, ringing, and multiples."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from crs.multiples.events import slow_share
from crs.multiples.recognition import FEW_MULTIPLES, MANY_MULTIPLES
from crs.qc.findings import Finding
from crs.qc.remedies import powers_of
from crs.qc.zones import FAILED, PASSED, UNTESTED, ZoneGrid

GAIN_WINDOW = 10  # periods, over which a stack's amplitudes are evened out
LAGS = np.linspace(0.9, 1.4, 6)  # periods: several, so that one pair of beds does not decide
RINGING = 0.55  # of the autocorrelation's envelope there. A flat band of 0.7 octaves has as much
FEWEST_EVENTS = 5  # in a zone, for a share
MOST_BINS = 400  # that are looked at, which is plenty for a mean


def remedies(trials: pd.DataFrame) -> Iterator[Finding]:
    """Check the table of `remedies.tried`."""
    power = powers_of(trials)
    given = power["as_given"]
    if "no_mutes" in power:
        yield Finding(
            power["no_mutes"].beats(given),
            "The mutes take reflections away",
            f"In a trial, reflections hold {max(given.share, 0):.2%} of the traces' power with the mutes, "
            f"and {max(power['no_mutes'].share, 0):.2%} without.",
            "Remove `preprocess.mute`, `tail_mute` and `mutes`, and set `near_surface.mute` to true.",
            "shot_after",
            may_hide_reflections=True,
        )
    if "broad_band" in power:
        broad, inside = power["broad_band"], power["inside_band"]
        yield Finding(
            broad.beats(inside) and broad.beats(given),  # much is outside, and taking it in helps
            "Reflections lie outside the band",
            f"In a trial, reflections hold {max(broad.share, 0):.2%} of a broad band's power, of which "
            f"{max(inside.share, 0):.2%} lie inside the band-pass.",
            "Remove `preprocess.bandpass`, and set `preprocess.spectral_balance`.",
            "filter_panels",
            may_hide_reflections=True,
        )


def lost_reflections(trials: pd.DataFrame) -> Finding:
    """For a stack without reflections: whether the traces that it was made of have some after all."""
    given = powers_of(trials)["as_given"]
    return Finding(
        given.is_significant,
        "The traces hold reflections that the stack lacks",
        f"In a trial along hyperbolae, reflections hold {max(given.share, 0):.2%} of the traces' power, "
        f"with an error of {given.error:.2%}.",
        "The search cannot reach them. Remove `stack.velocity_range`, `stack.velocity_guide`, the apertures "
        "and `preprocess.fk_filter`, and check `near_surface_velocity`.",
        "velocities",
        may_hide_reflections=True,
    )


def ringing(stack: xr.Dataset) -> Finding:
    """Measure how much of the reliable reflections' wavelet is left a period from its peak."""
    from scipy.ndimage import uniform_filter1d

    some = stack.isel(cmp=slice(None, None, 1 + stack.sizes["cmp"] // MOST_BINS))
    data, interval = some["stack"].to_numpy().astype(float), float(np.ptp(stack["time"][:2].to_numpy()))
    window = max(round(GAIN_WINDOW / stack.attrs["frequency"] / interval), 1)
    power = uniform_filter1d(data**2, window, axis=1).clip(0)
    data = data / np.sqrt(power + 1e-6 * power.max() + 1e-300)
    # The mask is widened, so that it does not cut a long wavelet short.
    weight = uniform_filter1d(some["reliability"].to_numpy().astype(float), window, axis=1)
    length = 2 * data.shape[1]
    spectrum = np.sum(np.abs(np.fft.rfft(data * weight, length)) ** 2, axis=0) + 1e-300
    frequencies = np.fft.rfftfreq(length, interval)
    centre = np.average(frequencies, weights=spectrum)
    lags = LAGS / centre
    left = np.mean(np.abs(np.exp(2j * np.pi * np.outer(lags, frequencies)) @ spectrum)) / spectrum.sum()
    return Finding(
        bool(left > RINGING),
        "The stack rings",
        f"A period from its peak, the stack's autocorrelation has {left:.0%} left; it may have "
        f"{RINGING:.0%}. Its band is centred on {centre:.3g} Hz.",
        "Each reflector shows as several. Widen or remove `preprocess.bandpass`, and set "
        "`preprocess.spectral_balance`.",
        "spectrum",
    )


def kept_multiples(events: pd.DataFrame, zones: ZoneGrid) -> Finding:
    """Check the share of the events whose `kind` is not `primary`. Where it is high, more have passed."""
    slow = events[events["kind"] != "primary"]
    of_slow, total = (np.bincount(zones.of(each), minlength=zones.size) for each in (slow, events))
    states = np.select([total < FEWEST_EVENTS, of_slow > MANY_MULTIPLES * total], [UNTESTED, FAILED], PASSED)
    share = slow_share(events)
    return Finding(
        share > MANY_MULTIPLES,
        "Multiples fill the stack",
        f"{share:.0%} of the clear events are multiples or converted waves, and most are in "
        f"{zones.in_words(states)}.",
        "They are left out of the tomography, but the stack only weakens them. Switch on `multiples.reject`, "
        "and on a line remove `preprocess.tail_mute` and raise `multiples.rounds`.",
        "rejected_picks",
        by_zone=states,
    )


def multiples_under_a_mute(rounds: pd.DataFrame) -> Finding:
    """Check `multiples/events.csv` of a run with a tail mute, which leaves multiples at their strongest."""
    share = slow_share(rounds[rounds["round"] == 1])
    return Finding(
        share > FEW_MULTIPLES,
        "Multiples may pass for primaries",
        f"Before any were removed, {share:.0%} of the clear events were multiples or converted waves. The "
        "tail mute takes the near offsets, which tell them from the primaries.",
        "Remove `preprocess.tail_mute`.",
        "multiples_events",
    )
