"""Where the positions came from, so that messages name the fields and the keys that apply to them."""

from typing import NamedTuple


class Origin(NamedTuple):
    """Parts of messages. The defaults are those of SEG-Y and SU trace headers."""

    name: str  # of the files
    source: str = "source x and y (bytes 73, 77)"
    receiver: str = "receiver x and y (bytes 81, 85)"
    cdp: str = "CDP numbers (byte 21)"
    offset: str = "offsets (byte 37)"
    trace_type: str = "byte 29"
    movable: bool = True  # whether `input.header_bytes` applies
    length_remedy: str = (
        "Check `input.coordinate_scalar`, `input.units`, `input.coordinate_units` and `input.header_bytes`"
    )
    height_remedy: str = (
        "Check `input.elevation_scalar`, `input.coordinate_scalar`, `input.units` and `input.header_bytes`"
    )


def seg2_keywords(name: str) -> Origin:
    """Name SEG-2's keywords in place of SEG-Y's byte positions."""
    return Origin(
        name,
        source="SOURCE_LOCATION",
        receiver="RECEIVER_LOCATION",
        cdp="CDP numbers (CDP_NUMBER)",
        offset="offsets (SEG-2 holds none)",
        trace_type="TRACE_TYPE",
        movable=False,
        length_remedy="Check SOURCE_LOCATION and RECEIVER_LOCATION, `input.coordinate_scalar`, "
        "`input.units` and `input.coordinate_units`",
        height_remedy="Check the elevations in SOURCE_LOCATION and RECEIVER_LOCATION, "
        "`input.elevation_scalar` and `input.units`",
    )


def recorder_headers(name: str) -> Origin:
    """Name the fields of SEG-D and of nodes, which have no byte positions that a user could change."""
    return Origin(
        name,
        source="of the source",
        receiver="of the receiver",
        cdp="CDP numbers (field records hold none)",
        offset="offsets (field records hold none)",
        trace_type="the channel and sensor types",
        movable=False,
        length_remedy="Check `input.units` and `input.coordinate_units`, or give the `geometry` in files",
        height_remedy="Check `input.units`, or give the `geometry` in files",
    )


def station_files(name: str) -> Origin:
    """Name geometry tables or SPS files, which have no scalars."""
    return Origin(
        name,
        source="the sources' coordinates",
        receiver="the receivers' coordinates",
        movable=False,
        length_remedy="Check the coordinates in these files, `input.units` and `input.coordinate_units`",
        height_remedy="Check the elevations in these files, and `input.units`",
    )
