"""The `velocity` section."""

from typing import Self

from pydantic import Field, model_validator

from crs.config.base import File, Positive, Section, Velocity, VelocityCurve

_FORMS = (
    "m/s: a number, `[[depth, velocity], ...]`, a `velocity.nc`, or a table with the columns `x`, `depth` "
    "and `velocity`. Depth is below elevation zero."
)


class VelocityConfig(Section):
    """The velocity model."""

    model: Velocity | VelocityCurve | File | None = Field(
        None, description=f"A finished model, in place of the tomography and its updates. {_FORMS}"
    )
    start: Velocity | VelocityCurve | File | None = Field(
        None,
        description="A start model for the tomography, in the forms that `model` takes. Its detail is kept "
        "where the picks allow. Default: the constant gradient that fits the picks best.",
    )
    node_spacing: tuple[Positive, Positive] | None = Field(
        None,
        description="m between the finest grid's nodes, `[along the line, in depth]`. Default: in depth a "
        "wavelength, or a thirtieth of the model's height if that is more; along the line twice that.",
    )
    smoothing: float = Field(
        1.0,
        ge=0.01,
        le=100,
        description="A factor on the smoothness that the data ask for. Above 1 gives a smoother model.",
    )
    updates: int = Field(
        2, ge=0, le=20, description="How often the model is updated from the moveout of image gathers."
    )

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.model is not None and self.start is not None:
            raise ValueError("give either model, which is used as it is, or start, which is improved")
        return self
