"""The `preprocess` section."""

from typing import Annotated

from pydantic import AfterValidator, Field

from crs.config.base import Curve, Positive, Section


def _corners(corners: tuple[float, ...]) -> tuple[float, ...]:
    if not 0 <= corners[0] <= corners[1] < corners[2] <= corners[3]:
        raise ValueError("give four rising frequencies in Hz, such as [8, 12, 50, 65]")
    return corners


Corners = Annotated[tuple[float, float, float, float], AfterValidator(_corners)]


class PreprocessConfig(Section):
    """What is done to the traces before the search. By default, only bad traces are removed."""

    bandpass: Corners | None = Field(None, description="Hz: the four corners of a zero-phase band-pass.")
    mute: Curve | None = Field(None, description="`[[offset, time], ...]`: earlier samples are muted.")
    tail_mute: Curve | None = Field(None, description="`[[offset, time], ...]`: later samples are muted.")
    agc: Positive | None = Field(None, description="s: the window of an RMS automatic gain control.")
