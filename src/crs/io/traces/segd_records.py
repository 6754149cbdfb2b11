"""The headers that open a SEG-D record, in revisions 1 to 3. Bytes are counted from 1, as in the standard."""

import struct
from typing import NamedTuple

from crs.core.messages import CrsError
from crs.io.traces.layout import Bytes

BLOCK = 32  # bytes: all headers but a trace's first are made of such blocks
SEGD_FORMATS = {
    "15": "binary20", "22": "quaternary8", "24": "quaternary16", "36": "int24", "38": "int32",
    "42": "hexadecimal8", "44": "hexadecimal16", "48": "ibm32", "58": "float32", "80": "float64",
}  # fmt: skip
ORDERS = {"80": ">", "90": "<"}  # of the samples, by the format code's first digits. 00 is multiplexed
SERCEL, FAIRFIELD, SMARTSOLO = 0x13, 0x20, 0x61  # the makers' codes
SEISMIC = 1  # a type of channel
MOST_DESCRIPTORS = 2**16


class Damaged(Exception):
    """The text says what is wrong with a header."""


class HeaderBytes(bytes):
    """Header bytes. A field is given by its first and its last byte."""

    def digits(self, first: int, last: int) -> str:
        return self[first - 1 : last].hex()

    def binary(self, first: int, last: int, signed: bool = False) -> int:
        return int.from_bytes(self[first - 1 : last], signed=signed)

    def decimal(self, first: int, last: int, extended: int | None = None) -> int:
        """Read binary-coded decimals. All bits set mean that the number is in an `extended` field."""
        digits = self.digits(first, last)
        if extended is not None and set(digits) == {"f"}:
            return extended
        if not digits.isdigit():
            raise Damaged(f"{digits or 'nothing'} stands where a decimal number should")
        return int(digits)

    def real(self, first: int, code: str) -> float:
        """Read a float (`f`) or a double (`d`). Beyond the end it is 0."""
        size = struct.calcsize(code)
        return struct.unpack(f">{code}", self[first - 1 : first - 1 + size].ljust(size, b"\0"))[0]

    def blocks(self) -> list["HeaderBytes"]:
        return [HeaderBytes(self[start : start + BLOCK]) for start in range(0, len(self), BLOCK)]


class ChannelSet(NamedTuple):
    channel_type: int
    channels: int
    start: float  # s
    interval: float
    samples: int  # before revision 3 they follow from the times, and some recorders write one more
    gain: float  # to millivolts


class RecordHeader(NamedTuple):
    number: int  # of the field file
    revision: float
    maker: int
    sample_format: str
    order: str
    general: HeaderBytes  # all of the general header's blocks
    extended: HeaderBytes  # the start of the maker's own header
    sets: dict[tuple[int, int], ChannelSet]  # by scan type and number
    first_trace: int  # its place in the file
    trailer: int  # bytes after the last trace

    @property
    def is_continuous(self) -> bool:
        """Whether it is a node's recording. Fairfield's nodes have revisions of their own."""
        return self.maker == SMARTSOLO or (self.maker == FAIRFIELD and 1.5 <= self.revision < 2)


def opens_record(start: bytes) -> bool:
    """SEG-D opens with a file number, a format code, and later the time, all in binary-coded decimals."""
    digits = start[:16].hex()
    file_number, code, day, clock = digits[:4], digits[4:8], digits[23:26], digits[26:32]
    is_numbered = file_number.isdigit() or file_number == "ffff"
    is_dated = (day + clock).isdigit() and int(day) <= 366
    # An SU header can look like a multiplexed one, but has no day of the year there.
    is_known = code[2:] in SEGD_FORMATS and (code[:2] in ORDERS or (code[:2] == "00" and day != "000"))
    return is_numbered and is_dated and is_known


def record_header(file: Bytes, position: int) -> RecordHeader:
    """Read the headers of the record that opens at `position`."""
    first = HeaderBytes(file.read(position, BLOCK))
    if len(first) < BLOCK:
        raise Damaged("the file ends within them")
    code = first.digits(3, 4)
    if code[:2] not in ORDERS:
        raise CrsError(
            f"{file.path} is multiplexed SEG-D (format {code}), which is not read. Demultiplex it."
        )
    more_blocks = first.binary(12, 12) >> 4
    second = HeaderBytes(file.read(position + BLOCK, BLOCK) if more_blocks else b"")
    revision = second.binary(11, 11) + second.binary(12, 12) / 10
    if revision >= 4:
        raise CrsError(
            f"{file.path} is SEG-D of revision {revision:g}, and only 1 to 3 are read. Export SEG-Y."
        )
    is_third, maker = revision >= 3, first.binary(17, 17)
    if is_third and more_blocks == 15:
        more_blocks = second.binary(23, 24)
    general = HeaderBytes(file.read(position, BLOCK * (1 + more_blocks)))
    if is_third and general.binary(2 * BLOCK + 29, 2 * BLOCK + 29):
        raise CrsError(f"{file.path} is SEG-D in extended recording mode, which is not read. Export SEG-Y.")

    scan_types, sets_each = first.decimal(28, 28), first.decimal(29, 29, second.binary(4, 5))
    if not 0 < scan_types * sets_each <= MOST_DESCRIPTORS:
        raise Damaged(f"they have {scan_types * sets_each:,} channel sets")
    skew = BLOCK * first.decimal(30, 30, second.binary(9, 10))
    external_field = (28, 30) if is_third else (8, 10) if maker == FAIRFIELD else (8, 9)
    extended = BLOCK * first.decimal(31, 31, second.binary(6, 8 if is_third else 7))
    external = BLOCK * first.decimal(32, 32, second.binary(*external_field))

    position += BLOCK * (1 + more_blocks)
    size, sets = 3 * BLOCK if is_third else BLOCK, {}
    if position + scan_types * (sets_each * size + skew) + extended + external > file.size:
        raise Damaged("the file ends within them")
    for scan_type in range(1, scan_types + 1):
        for number in range(1, sets_each + 1):
            descriptor = HeaderBytes(file.read(position, size))
            channel_set = _third_set(descriptor) if is_third else _earlier_set(descriptor, first)
            if channel_set.channels:
                sets[scan_type, number] = channel_set
            position += size
        position += skew
    return RecordHeader(
        number=first.decimal(1, 2, second.binary(1, 3)),
        revision=revision,
        maker=maker,
        sample_format=SEGD_FORMATS[code[2:]],
        order=ORDERS[code[:2]],
        general=general,
        extended=HeaderBytes(file.read(position, min(extended, 32 * BLOCK))),
        sets=sets,
        first_trace=position + extended + external,
        trailer=BLOCK * second.binary(13, 16 if is_third else 14),
    )


def _earlier_set(descriptor: HeaderBytes, general: HeaderBytes) -> ChannelSet:
    """Times count in steps of 2 ms, and the base interval in sixteenths of one."""
    interval = 1e-3 * general.binary(23, 23) / 16 / 2 ** (descriptor.binary(12, 12) >> 4)
    start, end = (2e-3 * descriptor.binary(first, first + 1) for first in (3, 5))
    # The exponent has a sign bit and ten bits of fraction, and its low byte comes first.
    word = descriptor.binary(8, 8) << 8 | descriptor.binary(7, 7)
    exponent = (-1 if word >> 15 else 1) * (word & 0x7FFF) / 1024
    return ChannelSet(
        channel_type=descriptor.binary(11, 11) >> 4,
        channels=descriptor.decimal(9, 10, extended=1),  # only a node has more, and is read to its end
        start=start,
        interval=interval,
        samples=round((end - start) / interval) if interval else 0,
        gain=2.0**exponent,
    )


def _third_set(descriptor: HeaderBytes) -> ChannelSet:
    return ChannelSet(
        channel_type=descriptor.binary(4, 4) >> 4,
        channels=descriptor.binary(21, 23),
        start=1e-6 * descriptor.binary(5, 8, signed=True),
        interval=1e-6 * descriptor.binary(24, 26),
        samples=descriptor.binary(13, 16),
        gain=descriptor.real(17, "f"),
    )
