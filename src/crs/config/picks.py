from typing import Literal

from pydantic import Field

from crs.config.base import File, Positive, Range, Section

Reason = Literal[
    "unreliable", "faint", "poorly_covered", "first_arrival", "later_leg", "outlier", "multiple", "too_slow"
]


class PicksConfig(Section):
    """The tomography picks."""

    path: File | None = Field(
        None,
        description="A table of your own tomography picks, such as an edited `picks.csv`, in place of the "
        "automatic ones. It needs the columns `x`, `time`, `angle` and `k_nip`.",
    )
    edits: File | None = Field(
        None,
        description="Picks to reject or to restore, as [`crs view`](viewer.md#the-files) writes them.",
    )
    min_significance: Positive = Field(
        15.0, description="The least coherence times fold of a pick. Noise has about 1."
    )
    spacing: Positive | None = Field(
        None,
        description="m between picks along an event. Default: a third of the stack's whole midpoint "
        "aperture at the event's time.",
    )
    time_range: Range | None = Field(
        None, description="s: only events in this zone are picked. Default: all."
    )
    x_range: Range | None = Field(None, description="m: only events in this stretch are picked.")
    keep: list[Reason] = Field(
        [], description="Reasons in `rejected_picks.csv` for which no pick is to be left out."
    )
