"""The settings that `crs init` proposes, each with its reason."""

from crs.config import Config
from crs.config.preprocess import OWN_STATICS
from crs.config.statics import StaticsConfig
from crs.core.messages import CrsError, held_messages, warn
from crs.geometry.binning import Geometry
from crs.io.traces.ingest import describe, flow_for
from crs.io.traces.recording import Recording
from crs.near_surface.first_breaks import CROSSTALK
from crs.near_surface.section import ASSUMED_VELOCITY
from crs.tuning.choosing import Advice, choose
from crs.tuning.sample import Sample, take_sample
from crs.tuning.suggest import suggest

UPDATES = 4  # folded beds gain from a third and a fourth, and those after convergence cost next to nothing
REASONS = {
    "bandpass": "Hz",
    "mute": "[offset, time]: a period after the first arrivals",
    "tail_mute": "just before the ground roll",
    "agc": "s",
}


def advise(recording: Recording, geometry: Geometry, config: Config) -> dict[str, Advice]:
    """Propose values for dotted config keys. `config` holds what the user has set already."""
    sample = take_sample(recording, geometry, config)
    if sample.offset is None or not len(sample.data):
        raise CrsError(f"{describe(config.input.files())}: the traces examined are all dead, or too short.")
    with held_messages() as held:  # the run repeats what the trials have to say, for the whole line
        chosen = choose(flow_for(recording, geometry, config.preprocess.before_first_breaks()), config)
    if chosen is None:
        if CROSSTALK in held.warnings:
            warn(CROSSTALK)
        chosen = _by_rule_of_thumb(sample, config.near_surface_velocity is not None)
    if any(getattr(config.preprocess, key) for key in OWN_STATICS):
        chosen.pop("near_surface.statics", None)
    if geometry.grid.is_volume:
        chosen["statics.iterations"] = Advice(StaticsConfig().iterations, "of residual statics")
    elif config.velocity.model is None:
        chosen["velocity.updates"] = Advice(UPDATES, "at most: they stop when the gathers get no flatter")
    return chosen


def _by_rule_of_thumb(sample: Sample, has_velocity: bool) -> dict[str, Advice]:
    """For a survey without first arrivals."""
    assert sample.offset is not None
    found = suggest(sample.data, sample.offset, sample.time)._asdict()
    velocity = Advice(found["velocity"], "m/s, from the first arrivals")
    guessed = velocity.value is None and not has_velocity
    if velocity.value is None:
        velocity = Advice(ASSUMED_VELOCITY, "m/s. A GUESS, as no first arrivals were found: replace it")
    warning = (
        "No first arrivals could be picked, so there are no refraction statics and no trials of filters."
    )
    if guessed:
        warning += f" `near_surface_velocity` is set to {ASSUMED_VELOCITY} m/s: correct it."
    warn(warning)
    steps = {f"preprocess.{key}": Advice(found[key], reason) for key, reason in REASONS.items() if found[key]}
    return {"near_surface_velocity": velocity, **steps}
