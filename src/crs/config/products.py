from typing import Literal

from pydantic import Field, model_validator

from crs.config.base import Positive, Section


class GathersConfig(Section):
    """CRS gathers: prestack data denoised and regularised along the operators."""

    enabled: bool = Field(False, description="Make `segy/crs_gathers.sgy` part of a full run.")
    geometry: Literal["input", "regular"] = Field(
        "input", description="A trace for each `input` trace, or for each bin and `regular` offset."
    )
    offset_step: Positive | None = Field(
        None, description="m between the offsets of the regular geometry. Default: four bins."
    )
    offset_window: Positive | None = Field(
        None, description="m: about how far in offset a trace draws on others. Default: six bins."
    )
    midpoint_fraction: float = Field(
        0.6, gt=0, le=1, description="The midpoint aperture, as a fraction of the stack's."
    )

    @model_validator(mode="after")
    def _used(self) -> "GathersConfig":
        if self.offset_step and self.geometry != "regular":
            raise ValueError("offset_step needs `geometry: regular`. Add that, or remove it")
        return self


class DiffractionsConfig(Section):
    """A section of the diffractions alone, and its depth image. Set `stack.max_dips` to 2 or 3 for it."""

    enabled: bool = Field(
        False, description="Make `diffractions.nc` and `diffraction_image.nc` part of a full run."
    )
    tolerance: float = Field(
        0.4,
        gt=0,
        lt=1,
        description="An event counts fully where K_N is within this fraction of K_NIP, and not at all "
        "beyond 1.5 times that. A plane reflector is at 1.",
    )
