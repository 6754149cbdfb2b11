from pydantic import Field

from crs.config.base import Section


class ComputeConfig(Section):
    """How the work is cut into jobs. It never changes a result."""

    tiles: int | None = Field(
        None,
        ge=1,
        le=10_000,
        description="How many jobs each heavy step is cut into. More tiles use more nodes of a cluster, "
        "and less memory each. Default: one up to 400 MB of input, and beyond that two for every 800 MB.",
    )
