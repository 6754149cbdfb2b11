"""The `picks` section."""

from pydantic import Field

from crs.config.base import File, Positive, Section


class PicksConfig(Section):
    """Picking for the tomography."""

    path: File | None = Field(
        None,
        description="A table of your own picks, such as an edited copy of `picks.csv`, in place of the "
        "automatic ones. It needs the columns `x`, `time`, `angle` and `k_nip`.",
    )
    min_significance: Positive = Field(
        15.0, description="The least coherence times fold of a pick. Noise has about 1."
    )
    spacing: Positive | None = Field(
        None,
        description="m between picks along an event. Default: a third of the stack's whole midpoint "
        "aperture at the event's time.",
    )
