from pydantic import Field

from crs.config.base import Positive, Section


class SurfaceConfig(Section):
    """The floating datum."""

    half_width: Positive | None = Field(
        None,
        description="m: the datum is close to a parabola this far to either side of each bin. "
        "Default: the half-offset that nine traces in ten stay within.",
    )
