from pydantic import Field

from crs.config.base import Section


class MultiplesConfig(Section):
    """The attenuation of multiples and converted waves before stack, on a line."""

    rounds: int = Field(
        0,
        ge=0,
        le=10,
        description="How often the events are searched, and what is clearly slower than the primaries is "
        "taken out of the traces. Each round can uncover more primaries, and costs a search. 0 leaves the "
        "step out.",
    )
