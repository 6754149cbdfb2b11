from pydantic import Field

from crs.config.base import Section, Velocity


class RedatumConfig(Section):
    """The flat, or final, datum of the time sections and of all that is delivered."""

    elevation: float | None = Field(
        None,
        description="m. Default: the floating datum's highest point. It may lie below the ground, and what "
        "is above it is then cut off.",
    )
    velocity: Velocity | None = Field(
        None,
        description="m/s: the replacement velocity, between the two datums. Default: the mean near-surface "
        "velocity.",
    )
    spreading: bool = Field(
        False,
        description="Weaken amplitudes by the geometrical spreading in that layer. Leave it off for data "
        "whose spreading has been corrected.",
    )
