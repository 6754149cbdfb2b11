from pydantic import Field

from crs.config.base import Section


class MultiplesConfig(Section):
    """What is done about multiples and converted waves. Every run keeps them out of the tomography picks."""

    reject: bool = Field(
        False,
        description="Leave their events out of the stack, which then follows the primaries around them. That "
        "weakens them as a conventional stack does.",
    )
    rounds: int = Field(
        0,
        ge=0,
        le=10,
        description="On a line: how often the events are searched, and what is clearly slower than the "
        "primaries is taken out of the traces. Each round can uncover more primaries, and costs a search. 0 "
        "leaves the step out.",
    )
