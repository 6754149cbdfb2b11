from typing import Literal

from pydantic import Field

from crs.config.base import Positive, Range, Section

Mode = Literal["search", "optimise", "restack"]


class StaticsConfig(Section):
    """Surface-consistent residual statics."""

    iterations: int = Field(
        3, ge=0, le=50, description="0 switches residual statics off, as leaving this key out does in 3-D."
    )
    mode: Mode = Field(
        "search",
        description="What each iteration after the first does to the operators: `search` again, "
        "only `optimise` the last ones, or `restack` along them. The final stack always has a new search.",
    )
    max_shift: Positive | None = Field(
        None,
        description="s: the largest static of one station. Default: 1.25 dominant periods, or no "
        "limit if `max_step` is given.",
    )
    max_step: Positive | None = Field(
        None, description="s: the largest change of a station's static in one iteration. Default: no limit."
    )
    longest_wavelength: Positive | None = Field(
        None,
        description="m: slower changes along the line cannot be told from structure, and are kept out of the "
        "statics. Default: 1.5 times the longest offset, and it is at least four midpoint apertures. After "
        "`near_surface.statics` the default is one aperture.",
    )
    min_traces: int = Field(
        4, ge=1, description="A station with fewer traces that hold an event gets no static."
    )
    time_range: Range | None = Field(
        None, description="s: only events in this zone are correlated. Default: all."
    )
    x_range: Range | None = Field(None, description="m: only events in this stretch are correlated.")
    pick: Literal["maximum", "centre"] = Field(
        "maximum",
        description="Take each station's correlation at its `maximum`, or at the `centre` of that lobe.",
    )
    pick_threshold: float = Field(
        0.2, gt=0, lt=1, description="With `pick: centre`: the lobe ends at this fraction of the maximum."
    )
    weight_by_coherence: bool = Field(True, description="Weight each event of the pilot by its semblance.")
    balance_traces: bool = Field(
        True, description="Even out the traces' amplitudes before they are correlated."
    )
    normalise_correlations: bool = Field(False, description="Give each trace's correlation the same power.")
    export_traces: bool = Field(
        False, description="Also write the corrected prestack data, as `segy/corrected.sgy`."
    )
