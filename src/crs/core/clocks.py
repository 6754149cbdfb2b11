"""Instants, as nanoseconds of UTC since 1970, and the clocks by which crews log them."""

import re
from bisect import bisect_right
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

SECOND = 10**9
GPS_EPOCH = 315_964_800 * SECOND  # 6 January 1980
# The months that began after a leap second, from IERS Bulletin C. GPS time is ahead of UTC by their number.
LEAP_MONTHS = [
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7),
    (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1),
]  # fmt: skip
_LEAPS_BY_GPS = [
    (int(datetime(year, month, 1, tzinfo=UTC).timestamp()) + count) * SECOND
    for count, (year, month) in enumerate(LEAP_MONTHS, 1)
]


def from_gps(reading: int) -> int:
    """The instant at which a GPS clock shows a date and time, given in nanoseconds since 1970."""
    return reading - SECOND * bisect_right(_LEAPS_BY_GPS, reading)


def zone_of(clock: str) -> tzinfo:
    """The time zone of `utc`, `gps`, an offset such as `UTC+2`, or a name such as `Europe/Vienna`."""
    if clock.lower() in ("utc", "gps"):
        return UTC
    if offset := re.fullmatch(r"(?:utc|gmt)? ?([-+])([01]?\d)(?::?([0-5]\d))?", clock, re.I):
        sign, hours, minutes = offset.groups("0")
        return timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes)))
    try:
        return ZoneInfo(clock)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("give utc, gps, an offset such as UTC+2, or a zone such as Europe/Vienna") from None


def as_text(instant: int) -> str:
    return f"{datetime.fromtimestamp(instant // SECOND, UTC):%Y-%m-%d %H:%M:%S} UTC"
