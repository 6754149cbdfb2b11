import glob
import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from crs.config.base import File, Positive, Section, as_list, no_file, resolve
from crs.core.clocks import zone_of
from crs.core.limits import MAX_SAMPLES

HeaderField = Literal[
    "shot", "channel", "source_point", "cdp", "trace_type", "offset",
    "source_easting", "source_northing", "source_elevation", "source_depth", "source_datum",
    "receiver_easting", "receiver_northing", "receiver_elevation", "receiver_datum",
    "source_uphole", "receiver_uphole", "source_static", "receiver_static",
    "cdp_easting", "cdp_northing", "inline", "crossline", "start",
]  # fmt: skip
Byte = Annotated[int, Field(ge=1, le=239)]
HeaderType = Literal["int16", "int32", "float32", "ibm32", "float64"]
SampleFormat = Literal["ibm32", "float32", "float64", "int8", "int16", "int24", "int32"]


def _natural(path: str) -> list:
    """Return a key that sorts shot_9 before shot_10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", path))]


def _expand(patterns: list[Path], info: ValidationInfo) -> list[Path]:
    files: list[Path] = []
    folder = resolve(Path(), info)
    for pattern in patterns:
        path = resolve(pattern, info)
        if path.is_dir():
            raise ValueError(f"{path} is a folder. Name its files with a pattern, such as {pattern}/*.sgy")
        # Brackets in the config's own folder are not a pattern, hence `root_dir`.
        names = [str(path)] if path.is_file() else glob.glob(str(pattern.expanduser()), root_dir=folder)  # noqa: PTH207
        matches = [folder / name for name in sorted(names, key=_natural) if (folder / name).is_file()]
        if not matches and path.parent.is_dir():  # and so are those in a folder that exists
            names = glob.glob(path.name, root_dir=path.parent)  # noqa: PTH207
            matches = [
                path.parent / name for name in sorted(names, key=_natural) if (path.parent / name).is_file()
            ]
        if not matches:
            raise no_file(path)
        files += matches
    return list(dict.fromkeys(files))


def _scalar(value: float) -> float:
    if value == 0:
        raise ValueError("0 is no scalar. Give 1 to leave values as they are, or -100 to divide them by 100")
    return value


def _seconds(value: float) -> float:
    if value >= 0.1:
        raise ValueError(f"{value:g} is too long for a sample interval. Give seconds, such as 0.002 for 2 ms")
    return value


def _clock(value: str) -> str:
    zone_of(value)
    return value


def _spelling(value: object) -> object:
    names = {"m": "metres", "meters": "metres", "ft": "feet"}
    return names.get(value.lower(), value.lower()) if isinstance(value, str) else value


Scalar = Annotated[float, AfterValidator(_scalar)]
Interval = Annotated[float, Field(ge=1e-7), AfterValidator(_seconds)]
Files = Annotated[list[Path], Field(min_length=1), BeforeValidator(as_list), AfterValidator(_expand)]


class InputConfig(Section):
    """The field data. The last five keys cut records from nodes, and the others override what files say."""

    path: Files = Field(
        description="A SEG-Y, SU, SEG-2, SEG-D or miniSEED file, a pattern such as `shots/*.sg2`, "
        "or a list of either."
    )
    units: Annotated[Literal["metres", "feet"], BeforeValidator(_spelling)] | None = Field(
        None,
        description="The unit of all lengths in the trace headers and the geometry tables. "
        "Default: what each file says, or else metres.",
    )
    coordinate_units: Literal["length", "degrees", "arc_seconds", "dms"] | None = Field(
        None,
        description="The unit of map coordinates; angles are projected to UTM, and `dms` is DDDMMSS. "
        "Default: trace header byte 89.",
    )
    coordinate_scalar: Scalar | None = Field(
        None,
        description="Multiplies header coordinates, or divides them if negative. "
        "Default: trace header byte 71, checked against the offsets.",
    )
    elevation_scalar: Scalar | None = Field(
        None, description="Scales elevations and depths likewise. Default: trace header byte 69."
    )
    sample_interval: Interval | None = Field(None, description="s. Default: from the headers.")
    start_time: float | None = Field(
        None,
        ge=-100,
        le=100,
        description="s: the time of the first sample after the shot. Default: the headers' recording delay.",
    )
    sample_format: SampleFormat | None = Field(
        None,
        description="For SEG-Y and SU. Default: the binary header's, or float32 for SU, checked "
        "against the samples.",
    )
    samples_per_trace: int | None = Field(
        None,
        ge=1,
        le=MAX_SAMPLES,
        description="For SEG-Y and SU. Default: the headers' count, checked against their spacing.",
    )
    trace_weighting: bool = Field(
        True, description="Divide SEG-Y and SU samples by 2 to the power in trace header byte 169."
    )
    byte_order: Literal["big", "little"] | None = Field(
        None, description="For SEG-Y and SU. Default: the order in which the file makes sense."
    )
    header_bytes: dict[HeaderField, Byte | tuple[Byte, HeaderType]] = Field(
        {},
        description="Trace header fields at other bytes (counted from 1) than the standard's, such as "
        "`{source_easting: 181, shot: [17, int16]}`. A field keeps its standard type unless one is given.",
    )
    accept_truncated: bool = Field(
        False,
        description="Use the whole traces before the place where a file is cut short or damaged, instead of "
        "stopping.",
    )
    skip_damaged: bool = Field(
        False, description="Use the whole traces on both sides of such damage, instead of stopping."
    )

    shot_times: File | None = Field(
        None,
        description="A table of `shot` and `time`, by which records are cut from [nodes' files](nodes.md).",
    )
    record_length: Positive | None = Field(None, description="s: of those records, from `start_time` on.")
    clock: Annotated[str, AfterValidator(_clock)] | None = Field(
        None,
        description="For times that name none: `utc`, `gps`, an offset such as `UTC+2`, or a zone such as "
        "`Europe/Vienna`.",
    )
    nodes: File | None = Field(
        None, description="A table of `node` and `station`. Default: the stations that the nodes' files name."
    )
    component: Literal["vertical", "inline", "crossline"] = Field("vertical", description="Of the nodes.")

    @model_validator(mode="after")
    def _cuts_with_times(self) -> "InputConfig":
        if self.shot_times and not self.record_length:
            raise ValueError("`shot_times` needs a `record_length`, in seconds")
        if not self.shot_times and (
            idle := self.changed_keys("record_length", "clock", "nodes", "component")
        ):
            raise ValueError(f"`{idle[0]}` is for nodes' files, and needs `shot_times`")
        return self

    def files(self) -> list[Path]:
        """Return the input files, with patterns expanded in natural order."""
        return list(self.path)
