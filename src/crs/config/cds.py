from typing import Literal

from pydantic import Field

from crs.config.base import PositiveCurve, Section


class CdsConfig(Section):
    """The common-diffraction-surface stack. It shares `stack.max_angle` and the offset aperture."""

    enabled: bool = Field(False, description="Make `cds.nc` part of a full run.")
    method: Literal["model", "data"] = Field(
        "model",
        description="Where each operator's radius comes from: rays through the velocity `model` (the "
        "tomography's or `velocity.model`), or a semblance search in the `data`.",
    )
    midpoint_aperture: PositiveCurve | None = Field(
        None, description="`[[time, half-width], ...]` in s and m. Default: half that of the CRS stack."
    )
    redatum: bool = Field(False, description="Also write it on the flat datum, as `cds_redatumed.nc`.")
    migrate: bool = Field(False, description="Also write its poststack depth migration, as `cds_image.nc`.")
