from typing import Literal

from pydantic import Field, model_validator

from crs.config.base import Positive, PositiveCurve, Section


class MigrationConfig(Section):
    """Kirchhoff migration in time and in depth, poststack and prestack (PSTM and PSDM)."""

    max_dip: float = Field(
        60.0, ge=5, le=85, description="Degrees: the steepest dip imaged. The last quarter is tapered."
    )
    aperture: PositiveCurve | None = Field(
        None,
        description="`[[depth below the datum, half-width], ...]` in m: how far from an image point a "
        "trace's midpoint may lie. Default: as far as `max_dip` needs.",
    )
    fresnel: bool = Field(
        False,
        description="Sum only over the projected Fresnel zones of the events that the stack found. This is "
        "quicker and less noisy, but leaves out dips that the stack missed.",
    )
    true_amplitude: bool = Field(
        False,
        description="Remove a point source's geometrical spreading, for data without gain. Otherwise a plane "
        "reflector keeps the amplitude that it has in the traces.",
    )
    mute: PositiveCurve | None = Field(
        None,
        description="`[[depth below the datum, largest full offset], ...]` in m, for the image gathers. "
        "Default: twice the depth.",
    )
    stack: Literal["sharp", "fresnel", "linear"] = Field(
        "sharp",
        description="What the poststack and time migrations take: `sharp_stack`, `fresnel_stack`, or the "
        "`linear` stack of the whole aperture.",
    )
    input: Literal["traces", "crs_gathers"] = Field(
        "traces", description="What the PSDM and the PSTM take: the `traces`, or the `crs_gathers`."
    )
    statics: bool = Field(True, description="Apply the residual statics in the PSDM and the PSTM.")
    time_updates: int = Field(
        3, ge=0, le=10, description="At most: how often the PSTM's velocities are refined on its own gathers."
    )
    depth_step: Positive | None = Field(
        None, description="m between samples. Default: a tenth of the shortest dominant wavelength."
    )
    max_depth: float | None = Field(
        None, description="m below elevation zero. Default: as deep as the record reaches."
    )
    gather_spacing: Positive | None = Field(
        None, description="m between the image gathers that are kept. Default: two wavelengths."
    )

    @model_validator(mode="after")
    def _possible(self) -> "MigrationConfig":
        if self.input == "crs_gathers" and not self.statics:
            raise ValueError(
                "CRS gathers always have the statics applied. Remove `statics: false` or `input`"
            )
        return self
