"""The settings that `crs init` proposes, each with its reason."""

import numpy as np

from crs.config import Config
from crs.config.preprocess import OWN_STATICS
from crs.config.statics import StaticsConfig
from crs.core.messages import CrsError, held_messages, rounded, warn
from crs.geometry.binning import Geometry
from crs.io.traces.ingest import flow_for
from crs.io.traces.recording import Recording, describe
from crs.near_surface.analysis import UNKNOWN_PHASE, refusal
from crs.near_surface.section import ASSUMED_VELOCITY
from crs.preprocess.frequency import dominant_frequency
from crs.preprocess.sweeps import uncorrelated_sweep
from crs.tuning.choosing import Advice, choose
from crs.tuning.recording import check_moveout
from crs.tuning.sample import Sample, take_sample

UPDATES = 4  # folded beds gain from a third and a fourth, and those after convergence cost next to nothing
AGC_PERIODS = 10  # long enough to keep the contrast between neighbouring reflections


def advise(recording: Recording, geometry: Geometry, config: Config) -> dict[str, Advice]:
    """Propose values for dotted config keys. `config` holds what the user has set already."""
    sample = take_sample(recording, geometry, config)
    if sample.offset is None or not len(sample.data):
        raise CrsError(f"{describe(config.input.files())}: the traces examined are all dead, or too short.")
    if not config.preprocess.correlate and (sweep := uncorrelated_sweep(recording, geometry.traces)):
        warn(sweep.warning())
    with held_messages():  # the run repeats what the trials have to say, for the whole line
        chosen, wavelet = choose(
            flow_for(recording, geometry, config.preprocess.before_first_breaks()), config
        )
    if wavelet.refused:
        warn(refusal(wavelet.refused, chosen is not None))
    if chosen and wavelet.phase == "unknown":
        warn(UNKNOWN_PHASE)
    if chosen is None:
        check_moveout(recording, geometry)
        chosen = _without_first_arrivals(sample, config.near_surface_velocity is not None)
    if any(getattr(config.preprocess, key) for key in OWN_STATICS):
        chosen.pop("near_surface.statics", None)
    chosen["multiples.reject"] = Advice(True, "the stack follows the primaries, and not what is slower")
    if geometry.grid.is_volume:
        chosen["statics.iterations"] = Advice(StaticsConfig().iterations, "of residual statics")
    elif config.velocity.model is None:
        chosen["velocity.updates"] = Advice(UPDATES, "at most: they stop when the gathers get no flatter")
    return chosen


def _without_first_arrivals(sample: Sample, has_velocity: bool) -> dict[str, Advice]:
    """Warn, and propose only a velocity, and a gain if the traces have had none."""
    warning = "No first arrivals could be picked, so there are no refraction statics and no trials."
    if not has_velocity:
        warning += f" `near_surface_velocity` is set to {ASSUMED_VELOCITY} m/s: correct it."
    warn(warning)
    reason = "m/s. A GUESS, as no first arrivals were found: replace it"
    chosen = {"near_surface_velocity": Advice(ASSUMED_VELOCITY, reason)}
    if _fades(sample):
        frequency = dominant_frequency(sample.data, sample.time[1] - sample.time[0])
        chosen["preprocess.agc"] = Advice(rounded(AGC_PERIODS / frequency, 2), f"s: {AGC_PERIODS} periods")
    return chosen


def _fades(sample: Sample) -> bool:
    """Whether amplitudes fall tenfold along the traces without dying out, as in records with no gain."""
    parts = np.array_split(sample.data[:, sample.time > 0], 6, axis=1)
    levels = [np.median(part.std(axis=1, dtype=float)) for part in parts if part.size]
    return bool(levels) and 1e-5 * max(levels) < levels[-1] < 0.1 * max(levels)
