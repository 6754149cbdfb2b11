"""The steps that a config makes, in their order and in words, for text headers and side labels."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from crs.config import Processing
from crs.config.deliver import DeliverConfig

Product = Literal[
    "traces", "cds", "stack", "redatumed", "time_migrated", "pstm", "velocity", "poststack", "psdm"
]

# Each key, in the order of `crs.preprocess.steps`, with its words. The value goes into the braces.
PREPROCESSING = {
    "preprocess.select": "Traces selected: {}",
    "preprocess.kill": "Listed traces killed",
    "preprocess.edits": "Traces edited by eye: {}",
    "preprocess.sum_repeats": "Repeated impacts summed",
    "preprocess.reverse": "Polarity of listed traces reversed",
    "preprocess.repair": "Clipped, reversed and high-amplitude traces repaired or muted",
    "preprocess.correlate": "Vibroseis correlation: {}",
    "preprocess.hum": "Hum subtracted",
    "preprocess.resample": "Resampled to {} s",
    "preprocess.ground_roll": "Ground roll attenuated below {} m/s",
    "preprocess.bursts": "Noise bursts attenuated",
    "preprocess.fk_filter": "F-k filter, {} m/s",
    "preprocess.divergence": "Spherical divergence corrected: {}",
    "preprocess.deconvolution": "Deconvolution {}",
    "preprocess.surface_consistent_gain": "Surface-consistent gain",
    "preprocess.bandpass": "Band-pass {} Hz",
    "preprocess.field_statics": "Field statics",
    "preprocess.weathering": "Weathering statics from a layer model",
    "preprocess.uphole": "Uphole statics",
    "preprocess.flat_datum": "Elevation statics to {} m taken back",
    "near_surface.triggers": "Shot times corrected from the first breaks",
    "near_surface.statics": "Refraction statics",
    "preprocess.mute": "Top mute",
    "near_surface.mute": "First arrivals muted",
    "preprocess.tail_mute": "Tail mute",
    "preprocess.mutes": "Mutes along the line: {}",
    "preprocess.air_mute": "Air wave muted",
    "preprocess.spectral_balance": "Spectral balancing around {} Hz",
    "preprocess.balance": "Traces balanced",
    "preprocess.agc": "AGC of {} s",
}


def history(config: Processing, product: Product) -> list[str]:
    """List what was done to the field records to make a product."""
    steps = ["Binning along a crooked line" if config.geometry.crooked else "Geometry and binning"]
    for key, words in PREPROCESSING.items():
        section, name = key.split(".")
        value = getattr(getattr(config, section), name)
        is_set = bool(_in_words(value)) if name == "select" else value not in (None, False, [])
        if is_set or (name == "flat_datum" and value is not None):
            steps.append(words.format(_in_words(value)).strip())
    is_prestack = product in ("pstm", "psdm")
    if config.statics.iterations and (config.migration.statics or not is_prestack):
        steps.append(f"CRS-based residual statics, up to {config.statics.iterations} iterations")
    if config.multiples.rounds:
        steps.append("Multiples and converted waves attenuated")
    if product == "traces":
        return steps
    if product == "cds":
        return [*steps, "CDS stack on the floating datum"]
    steps.append(f"CRS search from topography ({config.stack.search})")
    if not is_prestack and product != "velocity":
        steps.append("CRS stack on the floating datum")
    if is_prestack and config.migration.input == "crs_gathers":
        steps.append("Partial CRS stacks (CRS gathers)")
    return steps + _after_the_search(config, product)


def _after_the_search(config: Processing, product: Product) -> list[str]:
    velocity, dips = config.velocity, f"dips to {config.migration.max_dip:g} degrees"
    model = ["NIP-wave tomography" + (", tied to wells" if velocity.has_wells() else "")]
    if velocity.model is not None:
        model = ["Velocity model given by the user"]
    elif velocity.updates and not config.is_volume:
        model.append(f"Up to {velocity.updates} updates from image gathers")
    refined = ", refined on gathers" if config.migration.time_updates else ""
    return {
        "stack": [],
        "redatumed": ["Redatuming along the CRS rays"],
        "time_migrated": ["Redatuming along the CRS rays", f"Poststack Kirchhoff time migration, {dips}"],
        "pstm": [
            f"RMS velocities from CRS attributes{refined}",
            f"Kirchhoff PSTM from topography, {dips}",
            "Shift to the flat datum",
        ],
        "velocity": model,
        "poststack": [*model, f"Poststack Kirchhoff depth migration, {dips}"],
        "psdm": [*model, f"Kirchhoff PSDM from topography, {dips}"],
    }[product]


def finishing_steps(config: DeliverConfig) -> list[str]:
    steps = {
        "F-x prediction": config.fx,
        "Time-variant filter (s, Hz): {}": config.time_variant_filter,
        "Gain of time to the power {}": config.gain,
        "AGC of {} s": config.agc,
    }
    return [words.format(_in_words(value)) for words, value in steps.items() if value]


def polarity(config: Processing) -> str:
    """The field's own convention is not known, so only what was done to it can be said."""
    deconvolution = config.preprocess.deconvolution
    if deconvolution and not deconvolution.zero_phase:
        return "Polarity: as recorded. Phase: changed by the deconvolution"
    phase = {"causal": ", causal", "zero_phase": ", zero phase"}.get(config.near_surface.wavelet or "", "")
    return f"Polarity: as recorded. Phase: as recorded{phase}"


def _in_words(value: Any) -> str:
    if isinstance(value, BaseModel):
        given = value.model_dump(exclude_defaults=True)
        return ", ".join(f"{key.replace('_', ' ')} {_in_words(each)}" for key, each in given.items())
    if isinstance(value, tuple) and all(isinstance(each, float) for each in value):
        return "-".join(map(_in_words, value))
    if isinstance(value, list | tuple):
        return ("; " if isinstance(value, list) else " ").join(map(_in_words, value))
    if isinstance(value, Path):
        return value.name
    return f"{value:g}" if isinstance(value, float) else str(value)
