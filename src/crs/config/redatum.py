from pydantic import Field

from crs.config.base import Section, Velocity


class RedatumConfig(Section):
    """The flat datum."""

    elevation: float | None = Field(
        None, description="m, no lower than the floating datum's highest point, which is the default."
    )
    velocity: Velocity | None = Field(
        None, description="m/s in the layer between the two datums. Default: the mean near-surface velocity."
    )
    spreading: bool = Field(
        False,
        description="Weaken amplitudes by the geometrical spreading in that layer. Leave it off for data "
        "whose spreading has been corrected.",
    )
