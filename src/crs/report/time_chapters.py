"""The chapters from the field records to the time sections."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from crs.plots import search, statics, survey, volume
from crs.plots.files import LOW, MEDIUM, STRIP, WIDE, Plot
from crs.plots.near_surface import filter_panels
from crs.plots.sections import numbered_section
from crs.products.nmo import VelocityAnalysis
from crs.qc.assessment import Assessment
from crs.qc.events import significant
from crs.qc.findings import SETTLED
from crs.report.parts import Exhibit, figure, mask_caption, on_flat_datum, quantity, reliability, sections

# variable: (title, caption)
ATTRIBUTES = {
    "v_nmo": ("NMO velocity", "A slow event beneath faster ones is likely a multiple."),
    "angle": ("Emergence angle", "From the vertical, and positive where time grows along the line."),
    "k_nip": ("NIP-wave curvature", "It falls with depth, and is what the tomography inverts."),
    "k_n": (
        "Normal-wave curvature",
        "Positive over anticlines; at diffractions it equals that of the NIP wave.",
    ),
}


def geometry(results: Assessment) -> Iterator[Exhibit]:
    line = results.survey
    yield figure("map", "Map", "Stations, with the midpoints in grey.", survey.station_map, line, size=LOW)
    yield figure("fold", "Fold", "The CRS stack sums many neighbouring bins.", survey.fold, line, size=LOW)
    caption = "Offsets are negative where the receiver has the smaller x. White cells have no live trace."
    yield figure("offsets", "Offset coverage", caption, survey.offset_coverage, line, size=LOW)
    level = float(results["redatumed.nc"]["datum"][0]) if "redatumed.nc" in results else None
    caption = "The stack's time zero lies on the floating datum, and is then redatumed to the flat one."
    datum = results["stack/datum.csv"]
    yield figure("topography", "Topography", caption, survey.topography, line, datum, level, size=LOW)


def preprocessing(results: Assessment) -> Iterator[Exhibit]:
    shot, line = results["traces/shot.npz"], results.survey
    assert line
    if line.is_volume:  # its receiver lines side by side would show little
        order = np.argsort(np.abs(shot["offset"]), kind="stable")
        shot = shot | {
            name: shot[name][order]
            for name in ("before", "after", "removed", "channel")
            if len(shot.get(name, ()))
        }
        shot["offset"] = np.abs(shot["offset"][order])
    for when, title, caption in (
        ("before", "as recorded", "Each trace is scaled to the same RMS for display."),
        (
            "after",
            "after preprocessing",
            "First arrivals and ground roll that are left here reach the search.",
        ),
    ):
        yield figure(f"shot_{when}", f"Shot {shot['shot']} {title}", caption, survey.shot_gather, shot, when)
    if len(shot.get("removed", ())):
        caption = "Hum, bursts and ground roll. No reflection should show here."
        yield figure(
            "shot_removed", "What the noise attenuation removed", caption, survey.shot_gather, shot, "removed"
        )
    caption = "The recorded shot in four bands. `preprocess.bandpass` should keep those that show hyperbolae."
    yield figure(
        "filter_panels", "Filter panels", caption, filter_panels, shot, results.frequency, size=MEDIUM
    )
    caption = "Windows, apertures and grids that the config leaves open follow from the dominant frequency."
    yield figure(
        "spectrum", "Spectrum of this shot", caption, survey.spectra, shot, results.frequency, size=STRIP
    )


def stack(results: Assessment) -> Iterator[Exhibit]:
    section = results["stack.nc"]
    final = ("stack", "CRS stack", section, "stack")
    if "reliability" in section:  # release 0.1.0 wrote none
        yield from _with_reliability(results)
    yield sections(
        "The unmasked stack also sums noise, which it smooths into layers. The CMP stack sums each bin "
        "alone, along the same operators.",
        ("cmp_stack", "CMP stack", section, "cmp_stack"),
        final,
    )
    if initial := results["stack/initial.nc"]:
        if "automatic_stack" in initial:
            shown = ("automatic_stack", "Automatic CMP stack", initial, "automatic_stack")
            yield sections("The first step of the pragmatic search, on balanced traces.", shown)
        yield sections(
            "Before and after all three parameters are optimised together.",
            ("initial_stack", "Initial stack", initial, "stack"),
            ("optimised_stack", "Optimised stack", section, "stack"),
        )
    if (stages := results["stages.nc"]) and "step_1_stack" in stages:
        yield sections(
            "The annealing's first step has only the diffraction operator. Its second adds the normal wave.",
            ("step_1_stack", "After step I", stages, "step_1_stack"),
            ("step_2_stack", "After step II", stages, "step_2_stack"),
        )
    if flat := results["redatumed.nc"]:
        yield on_flat_datum("redatumed", "Redatumed CRS stack", flat)


def _with_reliability(results: Assessment) -> Iterator[Exhibit]:
    section = results["stack.nc"]
    yield sections(
        "The CRS stack is masked where a test for reflections failed. The NMO stack has its own velocities.",
        ("nmo_stack", "Conventional stack", section, "nmo_stack"),
        ("trusted_stack", "CRS stack, masked", section, "trusted_stack"),
    )
    yield from reliability(section)
    if stored := results["stack/velocity_analysis.npz"]:
        analysis = VelocityAnalysis(**stored)
        caption = "Both velocities should pass through the dark spots. Dip raises them."
        for number, panel in enumerate(np.unique(np.array([1, 2]) * len(analysis.bins) // 3), 1):
            title = f"Semblance at x = {float(section['x'][analysis.bins[panel]]):.6g} m"
            yield figure(f"semblance_{number}", title, caption, search.semblance, analysis, panel, section)


def attributes(results: Assessment) -> Iterator[Exhibit]:
    section = results["stack.nc"]
    config = results.config.stack
    mask, least = significant(section, config), config.min_significance
    caption = f"Grey where under {least:g} traces are live, because so few can look coherent by chance."
    enough = section["fold"].to_numpy() >= least
    yield figure("coherence", "Coherence", caption, numbered_section, section, "coherence", enough)
    caption = "The traces that each sample of the CRS stack sums."
    yield quantity(section, "fold", "CRS fold", caption, "crs_fold")
    for name, (title, caption) in ATTRIBUTES.items():
        yield figure(name, title, f"{caption} {mask_caption(config)}", numbered_section, section, name, mask)


def operators(results: Assessment) -> Iterator[Exhibit]:
    events, plan = results.events, results.plan
    if events is None or plan is None:
        return
    caption = "One dot for each event in each bin. They should lie clear of both limits."
    yield figure("velocities", "Velocities", caption, search.velocities, events, plan)
    caption = "The aperture should be one to two Fresnel zones: less leaves noise, and more blurs."
    yield figure("apertures", "Midpoint aperture", caption, search.apertures, events, plan)
    caption = "Events that are steeper than the limits are lost, or pile up at them."
    yield figure("angles", "Emergence angles", caption, search.angles, events, plan, size=STRIP)
    if plan.is_volume:
        return
    if "fresnel_stack" in (section := results["stack.nc"]):
        caption = "What shows here and not in the CRS stack is blurred by the aperture."
        shown = ("fresnel_stack", "CRS stack within the Fresnel zone", section, "fresnel_stack")
        yield sections(caption, shown, size=MEDIUM)
    if stages := results["stages.nc"]:
        caption = "Red where optimising all three parameters made the reflections more coherent."
        yield quantity(stages, "optimisation_gain", "Gain by the optimisation", caption, size=MEDIUM)
    for number, cmp in enumerate(_best_bins(events, len(plan.datum)), 1):
        yield figure(
            f"operators_{number}",
            f"Operators of the events at x = {plan.at(cmp)[0]:.6g} m",
            "Gathers across one aperture, with residual statics applied. An event's curves are one operator "
            "of three parameters, drawn where it sums. Kinks come from topography and uneven offsets.",
            search.operators, results.survey, plan, events, cmp, size=MEDIUM,
        )  # fmt: skip


def residual_statics(results: Assessment) -> Iterator[Exhibit]:
    table, history, plan = results["statics.csv"], results["statics/convergence.csv"], results.plan
    if table is None or history is None or history.empty or plan is None:
        return
    caption = "The delay found at each station, which the correction subtracts."
    if plan.is_volume:
        yield figure(
            "statics", "Residual statics", caption, volume.station_values, table, "delay_ms", "Delay (ms)"
        )
    else:
        yield figure("statics", "Residual statics", caption, statics.delays, table, size=STRIP)
    caption = "How large the statics are after each iteration, and how much it changed them."
    settled = 1e3 * SETTLED * plan.period
    yield figure(
        "statics_convergence", "Convergence", caption, statics.convergence, history, settled, size=LOW
    )
    caption = "From a quick search at a few places. Iteration 0 is without residual statics."
    yield figure("statics_gain", "Strength of the events", caption, statics.significance, history, size=LOW)
    if stages := results["stages.nc"]:
        yield sections(
            "Each has its own search. Both are unmasked, so noise looks layered.",
            ("uncorrected_stack", "Before residual statics", stages, "uncorrected_stack"),
            ("corrected_stack", "After residual statics", results["stack.nc"], "stack"),
        )
        caption = "Red where the statics made the reflections more coherent."
        yield quantity(stages, "statics_gain", "Gain by the statics", caption, "coherence_gain", size=MEDIUM)


def split_half(results: Assessment) -> Iterator[Exhibit]:
    halves = results["split_half.nc"]
    yield sections(
        "Each half has its own statics and its own search, so what both show is not aligned noise.",
        ("odd_shots", "Odd shots", halves, "odd"),
        ("even_shots", "Even shots", halves, "even"),
    )
    for name, kind in (("agreement", "CRS"), ("cmp_agreement", "CMP")):
        caption = f"Blue where the {kind} stacks of both halves show the same."
        yield quantity(halves, name, f"Agreement of the {kind} stacks", caption)


def crs_gathers(results: Assessment) -> Iterator[Exhibit]:
    before, after = results.survey, results.survey_in("gathers")
    assert before and after
    bins = np.unique(np.quantile(before.traces["cmp"], [0.2, 0.4, 0.6, 0.8], method="nearest")).tolist()
    plots = (
        Plot("input_gathers", "Input gathers", partial(search.gathers, survey=before, bins=bins), WIDE),
        Plot("crs_gathers", "CRS gathers", partial(search.gathers, survey=after, bins=bins), WIDE),
    )
    yield Exhibit("Each CRS trace is a partial stack of its neighbours along the operators.", plots)


def diffractions(results: Assessment) -> Iterator[Exhibit]:
    yield sections(
        "The events whose two wavefront curvatures are close.",
        ("diffractions", "Diffractions", results["diffractions.nc"], "stack"),
    )
    if image := results["diffraction_image.nc"]:
        caption = "With the right velocities, diffractions focus at faults, edges and small bodies."
        yield sections(caption, ("diffraction_image", "Migrated diffractions", image, "image"))


def _best_bins(events: pd.DataFrame, bins: int) -> list[int]:
    """In each half of the line, away from its end, the bin with the most significant events."""
    strength = np.sqrt(events["significance"]).groupby(events["cmp"]).sum()
    halves = (
        strength[(strength.index >= a * bins) & (strength.index < b * bins)]
        for a, b in ((0.15, 0.45), (0.55, 0.85))
    )
    return [int(half.idxmax()) for half in halves if len(half)] or strength.nlargest(1).index.tolist()
