from typing import Literal

from pydantic import Field, model_validator

from crs.config.base import File, Positive, PositiveCurve, Section, VelocityCurve, VelocityRange

Volume = Literal["zero_offset_stack", "diffraction_stack", "wavefronts", "true_amplitude_stack"]


class StackConfig(Section):
    """Search and stack."""

    search: Literal["global", "pragmatic", "annealing"] = Field(
        "global",
        description="`global` searches all three parameters on the prestack data; `pragmatic` one at a time, "
        "from a CMP stack; `annealing`, on a line, by simulated annealing, from the diffraction operator.",
    )
    after_cmp: Literal["split", "joint"] = Field(
        "split",
        description="With `search: pragmatic`: `split` finds the angle and then K_N in the CMP stack; "
        "`joint` finds both at once in the prestack data, at the NMO velocity of the CMP search.",
    )
    velocity_range: VelocityRange | None = Field(
        None,
        description="m/s: lowest and highest zero-dip NMO velocity. Default: from 3/4 of the lowest "
        "near-surface velocity, or of the reflections' under a hard cap, to 7000, or to twice the highest if "
        "that is more. On a line, the default also "
        "finds clear events with less moveout, or a negative one, as under a slow valley fill.",
    )
    velocity_guide: VelocityCurve | File | None = Field(
        None,
        description="Zero-dip NMO velocity that the search stays close to, which keeps multiples out: "
        "`[[time, velocity], ...]`, or a table with `time` (s), `velocity` (m/s) and optionally `x` (m).",
    )
    guide_tolerance: float = Field(
        0.1, gt=0, lt=1, description="How far from the guide, as a fraction of it."
    )
    max_angle: float = Field(
        60, gt=0, le=85, description="Degrees: the largest emergence angle from the vertical."
    )
    offset_aperture: PositiveCurve | None = Field(
        None, description="`[[time, largest full offset], ...]` in s and m. Default: twice the depth."
    )
    midpoint_aperture: PositiveCurve | None = Field(
        None,
        description="`[[time, half-width], ...]` in s and m. The taper starts at 0.77 of either aperture. "
        "Default: 1.4 times the half-width of a plane reflector's projected Fresnel zone.",
    )
    max_dips: int = Field(1, ge=1, le=5, description="How many crossing events a sample may hold.")
    frequency: Positive | None = Field(
        None,
        description="Hz: the events' dominant frequency. The semblance window is about 0.8 of its period. "
        "Default: from the data's spectrum.",
    )
    effort: float = Field(
        1,
        ge=0.1,
        le=100,
        description="Multiplies the trial operators and traces of the search. Above 1, the optimisation also "
        "fills the corners of its elliptic aperture. That steadies the attributes in noise, but fits tight "
        "folds less well.",
    )
    min_significance: float = Field(
        15,
        ge=0,
        description="Semblance times fold that an event must reach. Noise alone seldom reaches 15. "
        "Between events, the stack follows operators interpolated from them.",
    )
    smoothing: float = Field(
        0.6,
        ge=0,
        le=5,
        description="Reach of the event-consistent smoothing, in midpoint apertures; 0 switches it off.",
    )
    min_coherence: float = Field(
        0,
        ge=0,
        le=1,
        description="Events of lower semblance keep their smoothed attributes and are not optimised.",
    )
    split_half: bool = Field(
        False, description="Also search and stack odd and even shots apart, and write where they agree."
    )

    volumes: list[Volume] = Field(
        ["zero_offset_stack", "diffraction_stack", "wavefronts"],
        description="In 3-D: what is made beside the stack, the CMP stack and their main attributes. "
        "`diffraction_stack` needs a search of its own, and `wavefronts` are 15 volumes. "
        "`true_amplitude_stack` is the stack times its geometrical spreading, for data without gain.",
    )

    @property
    def stacks_diffractions(self) -> bool:
        return "diffraction_stack" in self.volumes

    @model_validator(mode="after")
    def _used(self) -> "StackConfig":
        if self.after_cmp != "split" and self.search != "pragmatic":
            raise ValueError(
                "after_cmp belongs to the pragmatic search. Add `search: pragmatic`, or remove it"
            )
        return self
