from typing import Annotated

from pydantic import AfterValidator, Field

from crs.config.base import Positive, Section, increasing
from crs.config.preprocess import Corners

Bands = Annotated[list[tuple[float, Corners]], Field(min_length=1), AfterValidator(increasing)]


class DeliverConfig(Section):
    """The target `deliver`. Its datum is that of `redatum`. The first four keys make finished copies."""

    fx: bool = Field(False, description="Attenuate random noise by f-x prediction along the line.")
    time_variant_filter: Bands | None = Field(
        None,
        description="`[[time, [four corners]], ...]` in s and Hz: zero-phase band-passes, which blend into "
        "each other between their times.",
    )
    gain: float | None = Field(None, gt=0, le=4, description="Multiply by this power of time.")
    agc: Positive | None = Field(None, description="s: the window of an RMS automatic gain control.")
    scale: float | None = Field(
        None,
        ge=1,
        description="The plots are at 1 to this, along the line and in depth. Default: a round scale at "
        "which they are about 30 cm deep, and up to 1.5 m long.",
    )
    cm_per_second: Positive | None = Field(
        None, description="The plots' scale in time. Default: a round one that is near their scale in depth."
    )

    def finishes(self) -> bool:
        return bool(self.fx or self.time_variant_filter or self.gain or self.agc)
