"""The `preprocess` section. Its keys stand in the order in which they act."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from crs.config.base import (
    Curve,
    File,
    Positive,
    RangeOrPoint,
    Section,
    Velocity,
    VelocityCurve,
    VelocityRange,
    as_list,
)

OWN_STATICS = ("field_statics", "weathering", "uphole")  # a user who gives one has dealt with the weathering
BEFORE_FIRST_BREAKS = ("select", "kill", "reverse", "edits", "sum_repeats", "correlate", "resample")


def _corners(corners: tuple[float, ...]) -> tuple[float, ...]:
    if not 0 <= corners[0] <= corners[1] < corners[2] <= corners[3]:
        raise ValueError("give four rising frequencies in Hz, such as [8, 12, 50, 65]")
    return corners


def spans(numbers: list[int | str]) -> list[tuple[int, int]]:
    """Turn [3, "10-20"] into [(3, 3), (10, 20)]."""
    found = []
    for item in numbers:
        match = re.fullmatch(r"\s*(-?\d{1,10})\s*(?:-\s*(-?\d{1,10})\s*)?", str(item))
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise ValueError(f"{item!r} is neither a whole number nor a range such as 10-20")
        found.append((int(match[1]), int(match[2] or match[1])))
    return found


def _checked(numbers: list[int | str]) -> list[int | str]:
    spans(numbers)
    return numbers


Corners = Annotated[tuple[float, float, float, float], AfterValidator(_corners)]
Numbers = Annotated[list[int | str], Field(min_length=1), BeforeValidator(as_list), AfterValidator(_checked)]


class Choice(Section):
    """The traces that meet all the conditions given."""

    shot: Numbers | None = Field(None, description="Shot numbers and ranges, such as `[3, 10-20]`.")
    channel: Numbers | None = Field(None, description="Channel numbers and ranges.")
    offset: RangeOrPoint | None = Field(None, description="m: `[smallest, largest]` absolute offset.")
    x: RangeOrPoint | None = Field(None, description="m: `[first, last]` midpoint along the line.")
    source_x: RangeOrPoint | None = Field(
        None, description="m: `[first, last]` source position along the line."
    )
    receiver_x: RangeOrPoint | None = Field(
        None, description="m: `[first, last]` receiver position along the line."
    )


class Selection(Choice):
    """The traces and times that are kept."""

    time: RangeOrPoint | None = Field(None, description="s: `[first, last]` time, after field statics.")


class Sweep(Section):
    """The sweep of uncorrelated Vibroseis records: linear between two frequencies, or as recorded."""

    length: Positive = Field(description="s. The correlated traces are shorter by this much.")
    frequencies: tuple[Positive, Positive] | None = Field(
        None, description="Hz: `[start, end]` of a linear sine sweep."
    )
    taper: float | None = Field(
        None, ge=0, description="s: the cosine ramp at each end of a linear sweep. Default: 2% of its length."
    )
    pilot_channel: int | None = Field(None, description="The channel of each shot that recorded the sweep.")

    @model_validator(mode="after")
    def _one_sweep(self) -> "Sweep":
        if (self.frequencies is None) == (self.pilot_channel is None):
            raise ValueError("give either `frequencies` or `pilot_channel`")
        if self.taper is not None and self.frequencies is None:
            raise ValueError("`taper` goes with `frequencies`; a recorded sweep has its own")
        return self


class Deconvolution(Section):
    """A Wiener prediction-error filter for each trace."""

    gap: Positive | None = Field(
        None, description="s: the prediction distance. Default: one sample (spiking)."
    )
    length: Positive | None = Field(None, description="s: of the operator. Default: four dominant periods.")
    white_noise: float = Field(
        0.01, gt=0, le=1, description="The fraction added to the zero-lag correlation."
    )
    window: RangeOrPoint | None = Field(
        None, description="s: the times on which the filter is designed. Default: all between the mutes."
    )
    surface_consistent: bool = Field(
        False,
        description="Design each filter on the spectra of the trace's shot and receiver, not on its own.",
    )
    zero_phase: bool = Field(
        False, description="Change only the amplitude spectrum, as suits Vibroseis data."
    )


class Weathering(Section):
    """A weathering layer, which is given the replacement velocity."""

    velocity: Velocity | VelocityCurve = Field(description="m/s: a number, or `[[x, velocity], ...]`.")
    thickness: Positive | Curve = Field(description="m: a number, or `[[x, thickness], ...]`.")


class AirMute(Section):
    """A strip around the air wave."""

    velocity: Velocity = Field(340, description="m/s: the speed of sound.")
    width: Positive | None = Field(
        None, description="s: of the strip, centred on the arrival. Default: three dominant periods."
    )


class PreprocessConfig(Section):
    """What is done to the traces before the search. By default, only bad traces are touched."""

    select: Selection = Selection()
    kill: list[Choice] | File = Field(
        [],
        description="Traces to leave out, such as `[{shot: 12}, {shot: 30-35, channel: [7, 8]}]` with "
        "the keys of `select` but `time`, or a table file of `shot` and `channel`.",
    )
    reverse: list[Choice] | File = Field([], description="Traces whose polarity is reversed, as for `kill`.")
    edits: File | None = Field(
        None,
        description="More traces to kill or reverse, as [`crs view`](viewer.md#the-files) writes them. No "
        "repair changes the polarity of one that is reversed here.",
    )
    repair: bool = Field(
        True, description="Repair or mute traces with clipping, reversed polarity or extreme amplitudes."
    )
    sum_repeats: bool = Field(False, description="Align and sum repeated hammer impacts at one place.")
    correlate: Sweep | None = Field(None, description="Vibroseis correlation.")
    hum: bool = Field(
        False,
        description="Subtract mains hum and other steady sines, where they stand out.",
    )
    resample: Annotated[float, Field(ge=1e-7, lt=0.1)] | None = Field(
        None, description="s: a new sample interval, with an anti-alias filter."
    )
    ground_roll: Velocity | None = Field(
        None,
        description="m/s: the speed of the ground roll's front. Behind it, frequencies that outweigh the "
        "reflections' spectrum are attenuated.",
    )
    bursts: bool = Field(
        False, description="Attenuate high-amplitude noise bursts that neighbouring traces lack."
    )
    divergence: Annotated[float, Field(gt=0, le=4)] | VelocityCurve | None = Field(
        None,
        description="Spherical divergence: a power of time, or `[[time, RMS velocity], ...]` for the gain "
        "t (v / v(0))^2.",
    )
    fk_filter: VelocityRange | None = Field(
        None, description="m/s: waves slower along the spread than the first go; faster than the second stay."
    )
    surface_consistent_gain: bool = Field(
        False, description="Even out the strength of the shots and the coupling of the receivers."
    )
    deconvolution: Deconvolution | None = Field(
        None, description="Spiking or predictive deconvolution; `true` for the defaults."
    )
    bandpass: Corners | None = Field(None, description="Hz: the four corners of a zero-phase band-pass.")
    field_statics: StrictBool | File = Field(
        False,
        description="`true` applies the statics of the trace headers or the geometry files. Or a table file.",
    )
    weathering: Weathering | None = Field(None, description="A weathering correction from a layer model.")
    uphole: bool = Field(False, description="A weathering correction from the uphole times of buried shots.")
    flat_datum: Annotated[float, Field(ge=-11_000, le=11_000)] | None = Field(
        None,
        description="m: the elevation of the flat datum that the data, after `field_statics`, refer to. "
        "Inverse elevation statics take them back to the topography.",
    )
    replacement_velocity: Velocity | VelocityCurve | None = Field(
        None, description="m/s, for the last three keys. Default: `near_surface_velocity`."
    )
    mute: Curve | None = Field(
        None,
        description="`[[offset, time], ...]` in m and s, before field statics: earlier samples are muted.",
    )
    tail_mute: Curve | None = Field(None, description="`[[offset, time], ...]`: later samples are muted.")
    mutes: File | None = Field(
        None,
        description="Top and tail mutes that vary along the line, as [`crs view`](viewer.md#the-files) "
        "writes them. They act beside the last two keys.",
    )
    air_mute: AirMute | None = Field(None, description="Mutes the air wave; `true` for the defaults.")
    spectral_balance: Positive | None = Field(
        None,
        description="Hz: give every window of every trace the same broad spectrum, which peaks here. It "
        "takes the place of a band-pass, a ground-roll filter and AGC, and does not preserve amplitudes.",
    )
    balance: bool = Field(False, description="Scale each trace to an RMS of one.")
    agc: Positive | None = Field(None, description="s: the window of an RMS automatic gain control.")

    @model_validator(mode="before")
    @classmethod
    def _switches(cls, values: object) -> object:
        """Let `true` stand for a step with its defaults."""
        if not isinstance(values, dict):
            return values
        switched = [key for key in ("deconvolution", "air_mute") if isinstance(values.get(key), bool)]
        return values | {key: {} if values[key] else None for key in switched}

    @model_validator(mode="after")
    def _consistent(self) -> "PreprocessConfig":
        if self.weathering and self.uphole:
            raise ValueError("`weathering` and `uphole` correct for the same layer: keep one")
        if self.replacement_velocity and not self.uses_replacement_velocity():
            raise ValueError("`replacement_velocity` acts only with `weathering`, `uphole` or `flat_datum`")
        for key in ("kill", "reverse"):
            if isinstance(choices := getattr(self, key), list) and Choice() in choices:
                raise ValueError(f"an entry of `{key}` has no condition, and would take every trace")
        if any(curve and curve[0][0] < 0 for curve in (self.mute, self.tail_mute)):
            raise ValueError("mutes hold for both sides of a shot: give offsets from 0 up")
        return self

    def has_mutes(self) -> bool:
        """Tell whether a top or a tail mute is given."""
        return bool(self.mute or self.tail_mute or self.mutes)

    def uses_replacement_velocity(self) -> bool:
        """Tell whether a step needs the replacement velocity."""
        return bool(self.weathering or self.uphole or self.flat_datum is not None)

    def needs_near_surface_velocity(self) -> bool:
        """Tell whether `near_surface_velocity` must serve as the replacement velocity."""
        return self.uses_replacement_velocity() and not self.replacement_velocity

    def before_first_breaks(self) -> "PreprocessConfig":
        """Keep only the steps that come before first breaks are picked."""
        return PreprocessConfig.model_construct(**{key: getattr(self, key) for key in BEFORE_FIRST_BREAKS})

    def pilot_channel(self) -> int | None:
        return self.correlate.pilot_channel if self.correlate else None
