from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from crs.config.base import File, Positive, Section


def _in_metres(code: int) -> int:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS.from_epsg(code)
    except CRSError:
        raise ValueError(f"{code} is no EPSG code. Give one such as 32632, for UTM zone 32N") from None
    if not system.is_projected or system.axis_info[0].unit_name != "metre":
        raise ValueError(
            f"{code} is {system.name}, but the results are in metres. Give a projection in metres, or none"
        )
    return code


class GeometryConfig(Section):
    """Where sources and receivers stood, and the bins. By default, the trace headers say where."""

    dimensions: Literal[2, 3] = Field(2, description="2 for a line, straight or crooked; 3 for a volume.")
    crooked: bool | File = Field(
        False,
        description="Lay a line's bins along a smooth curve through the midpoints, or along a table of "
        "`easting` and `northing`. Otherwise they lie on a straight line.",
    )
    max_scatter: Positive | None = Field(
        None, description="m. Traces whose midpoints lie farther off a line's bins are left out."
    )
    bin_size: Positive | None = Field(
        None, description="m. Default: half the receiver spacing, with bins centred on the midpoints."
    )
    crossline_bin_size: Positive | None = Field(
        None,
        description="m, in 3-D: across the inlines. Default: `bin_size` if that is given, or else half the "
        "stations' spacing in that direction.",
    )
    azimuth: float | None = Field(
        None,
        ge=-360,
        le=360,
        description="Degrees clockwise from north, in 3-D: along the inlines. Default: the receiver lines'.",
    )
    shots: File | None = Field(
        None,
        description="A table of `shot`, `x`, `y`, `elevation`, and where they apply `depth`, "
        "`first_receiver`, `last_receiver`, `first_channel`, `channels`, `uphole_ms` and `static_ms`.",
    )
    receivers: File | None = Field(
        None, description="A table of `station`, `x`, `y`, `elevation`, and optionally `static_ms`."
    )
    sps: Annotated[list[File], Field(min_length=3, max_length=3)] | None = Field(
        None, description="The source, receiver and relation files of SPS rev 0 or 2.1, in any order."
    )
    cdp_spacing: Positive | None = Field(
        None, description="m. Builds a straight line from the headers' CDP numbers and offsets."
    )

    epsg: Annotated[int, AfterValidator(_in_metres)] | None = Field(
        None,
        description="The EPSG code of the coordinates' projection, which the results then state. Nothing is "
        "projected for it. Default: unknown, or the UTM zone to which longitude and latitude were projected.",
    )

    @property
    def is_volume(self) -> bool:
        return self.dimensions == 3

    @model_validator(mode="after")
    def _one_source(self) -> "GeometryConfig":
        if not self.is_volume and (self.crossline_bin_size or self.azimuth is not None):
            raise ValueError("`crossline_bin_size` and `azimuth` belong to 3-D surveys. Set `dimensions: 3`")
        if self.is_volume and (self.crooked or self.max_scatter):
            raise ValueError("`crooked` and `max_scatter` belong to lines. Remove them from a 3-D survey")
        if (self.shots is None) != (self.receivers is None):
            raise ValueError("`shots` and `receivers` go together: give both tables")
        if sum(key is not None for key in (self.shots, self.sps, self.cdp_spacing)) > 1:
            raise ValueError("give only one of `shots` with `receivers`, `sps`, and `cdp_spacing`")
        return self
