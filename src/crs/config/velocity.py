from typing import Self

from pydantic import Field, model_validator

from crs.config.base import File, Positive, Section, Velocity, VelocityCurve, VelocityRange

_FORMS = (
    "m/s: a number, `[[depth, velocity], ...]`, a `velocity.nc`, or a table with the columns `x`, `depth` "
    "and `velocity`; in 3-D, a `velocity3d.nc` in place of a line's. Depth is below elevation zero."
)


class VelocityConfig(Section):
    """The velocity model."""

    model: Velocity | VelocityCurve | File | None = Field(
        None, description=f"A finished model, in place of the tomography and its updates. {_FORMS}"
    )
    start: Velocity | VelocityCurve | File | None = Field(
        None,
        description="A start model for the tomography, in the forms that `model` takes. Its detail is kept "
        "where the tomography picks allow. Default: the constant gradient that fits them best.",
    )
    check_shots: File | None = Field(
        None,
        description="A table of check shots, which the tomography fits: `depth` below elevation zero, the "
        "vertical one-way `time` from the ground, and the well's `easting` and `northing`, or on a line "
        "its `x`.",
    )
    tops: File | None = Field(
        None,
        description="A table of formation tops, which the tomography fits. It is like `check_shots`, but "
        "`time` is the two-way time of the top's reflection in the stack, at the well.",
    )
    node_spacing: tuple[Positive, Positive] | None = Field(
        None,
        description="m between the finest grid's nodes, `[along the line, in depth]`. Default: in depth half "
        "a wavelength, or a fiftieth of the model's height if that is more; along the line twice that, or 8% "
        "of the longest offset. In 3-D: a wavelength, and three times that. Both grow on a very large "
        "survey, to bound the memory.",
    )
    range: VelocityRange | None = Field(
        None,
        description="m/s: the lowest and the highest velocity of the model. Default: from 0.7 of the slowest "
        "near-surface or stacking velocity to twice the fastest, but seldom over 7000.",
    )
    wavelet_delay: float = Field(
        0.0,
        ge=0,
        le=0.5,
        description="s by which a reflection's envelope peaks after it begins, as with a hammer or a charge. "
        "It is taken off all times on the way to depth.",
    )
    smoothing: float = Field(
        1.0,
        ge=0.01,
        le=100,
        description="A factor on the smoothness that the data ask for. Above 1 gives a smoother model.",
    )
    updates: int = Field(
        2,
        ge=0,
        le=20,
        description="How often, at most, the model is updated from the moveout of image gathers. Updates "
        "stop when the gathers get no flatter.",
    )

    def has_wells(self) -> bool:
        return bool(self.check_shots or self.tops)

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.model is not None and self.start is not None:
            raise ValueError("give either model, which is used as it is, or start, which is improved")
        return self
