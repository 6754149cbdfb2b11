from typing import Literal

from pydantic import Field, StrictBool

from crs.config.base import File, Positive, Section, Velocity, VelocityCurve


class NearSurfaceConfig(Section):
    """First breaks, the weathering, and refraction statics. Each correction is off by default."""

    triggers: bool = Field(
        False, description="Correct shots that were triggered early or late, and a wrong time zero."
    )
    statics: bool = Field(
        False, description="Refraction statics: give the weathering layer the sub-weathering velocity."
    )
    mute: StrictBool | Positive = Field(
        False,
        description="Mute the first arrivals: for so many seconds after they begin, or with `true` for two "
        "dominant periods.",
    )
    picks: File | None = Field(
        None,
        description="A table of your own first breaks, such as an edited copy of `first_breaks.csv`. "
        "It needs `shot`, `channel` and `time`, and may have `weight` and `trigger`.",
    )
    edits: File | None = Field(
        None,
        description="Corrections to single first breaks, as [`crs view`](viewer.md#the-files) writes them.",
    )
    wavelet: Literal["causal", "zero_phase", "unknown"] | None = Field(
        None,
        description="A `causal` arrival, from a hammer or a charge, is picked where it begins; a "
        "`zero_phase` one, from a vibrator, at its peak. `unknown` is taken as causal, with a warning. "
        "Default: from the data.",
    )
    weathering_velocity: Velocity | VelocityCurve | None = Field(
        None,
        description="m/s: a number, or `[[x, velocity], ...]`, of a weathering that is one layer. "
        "Default: as many layers as the first breaks show.",
    )

    def corrects(self) -> bool:
        """Tell whether preprocessing needs the first breaks."""
        return bool(self.triggers or self.statics or self.mute)
