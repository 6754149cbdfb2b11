"""The way through a SEG-D file, from trace to trace. It holds only one at a time."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from crs.core.messages import CrsError
from crs.io.traces.layout import Bytes, Fault
from crs.io.traces.samples import size_in_bytes
from crs.io.traces.segd_records import (
    BLOCK,
    ChannelSet,
    Damaged,
    HeaderBytes,
    RecordHeader,
    opens_record,
    record_header,
)

TAPE_LABEL = 128  # bytes
FIRST_HEADER = 20  # bytes of a trace's header, before its extensions


class SegdTrace(NamedTuple):
    record: RecordHeader
    channel_set: ChannelSet
    channel: int  # seismic channels count on from set to set, and auxiliary ones within their own
    header: HeaderBytes
    extensions: list[HeaderBytes]
    first_sample: int  # its place in the file
    samples: int

    def extension(self, number: int) -> HeaderBytes:
        """Counted from 1. All fields of one that is absent are zero."""
        return self.extensions[number - 1] if number <= len(self.extensions) else HeaderBytes()

    @property
    def end(self) -> int:
        return self.first_sample + size_in_bytes(self.record.sample_format, self.samples)


def is_segd(file: Bytes) -> bool:
    return _has_label(file) or opens_record(file.read(0, BLOCK))


class SegdWalk:
    """Iterating yields the whole traces up to the first fault, which it puts in `faults`."""

    def __init__(self, file: Bytes) -> None:
        self.file, self.count = file, 0
        self.faults: list[Fault] = []

    def __iter__(self) -> Iterator[SegdTrace]:
        file = self.file
        position = TAPE_LABEL * _has_label(file)
        if not opens_record(file.read(position, BLOCK)):
            raise CrsError(f"{file.path} is SEG-D with no record behind its tape label. Copy it again.")
        while not self.faults and opens_record(file.read(position, BLOCK)):
            try:
                record = record_header(file, position)
            except Damaged as damage:
                self._stop(f"is SEG-D whose headers at byte {position:,} are damaged: {damage}")
                return
            position = record.first_trace
            for trace in self._traces(record):
                self.count += 1
                position = trace.end
                yield trace
            position += record.trailer

    def _stop(self, cause: str) -> None:
        self.faults.append(Fault(self.count, cause))

    def _traces(self, record: RecordHeader) -> Iterator[SegdTrace]:
        """A trace is whole once the next header is where it should be. Lost bytes would have moved that."""
        file, position, last = self.file, record.first_trace, None
        declared, count = sum(each.channels for each in record.sets.values()), 0
        while count < declared or (record.is_continuous and not self._ends_at(position + record.trailer)):
            number = self.count + 1 + (last is not None)
            try:
                trace = self._trace(record, position)
            except Damaged as damage:
                self._stop(f"is damaged at trace {number:,}, near byte {position:,}: {damage}")
                return
            if last:
                yield last
            if trace is None or trace.end > file.size:
                self._stop(f"is truncated: it ends at byte {file.size:,}, in trace {number:,}")
                return
            last, position, count = trace, trace.end, count + 1
        if not self._ends_at(position + record.trailer):
            self._stop(f"is damaged: no record follows the trace that ends at byte {position:,}")
        elif last:
            yield last

    def _ends_at(self, position: int) -> bool:
        """Whether the file ends there, or has only padding left, or opens another record."""
        start = self.file.read(position, BLOCK)
        is_padding = len(set(start)) == 1 and self.file.is_filler(position, self.file.size)
        return not start or is_padding or opens_record(start)

    def _trace(self, record: RecordHeader, position: int) -> SegdTrace | None:
        """Return None if the file ends within its headers."""
        header = HeaderBytes(self.file.read(position, FIRST_HEADER))
        if len(header) < FIRST_HEADER:
            return None
        key = header.decimal(3, 3), header.decimal(4, 4, header.binary(16, 17))
        if key not in record.sets or header.decimal(1, 2, header.binary(18, 20)) != record.number:
            raise Damaged("no trace header of this record is there")
        first_sample = position + FIRST_HEADER + BLOCK * header.binary(10, 10)
        if first_sample > self.file.size:
            return None
        extensions = HeaderBytes(
            self.file.read(position + FIRST_HEADER, BLOCK * header.binary(10, 10))
        ).blocks()
        channel_set, own = record.sets[key], extensions[0] if extensions else HeaderBytes()
        earlier = [each for other, each in record.sets.items() if other < key]
        alike = sum(each.channels for each in earlier if each.channel_type == channel_set.channel_type)
        channel = alike + header.decimal(5, 6, own.binary(22, 24))
        samples = own.binary(25, 28) if record.revision >= 3 else own.binary(8, 10)
        trace = SegdTrace(record, channel_set, channel, header, extensions, first_sample, samples)
        if not samples:
            trace = self._with_unstated_length(trace)
        if trace.samples <= 0 or (record.sample_format == "binary20" and trace.samples % 4):
            raise Damaged(f"it claims {trace.samples:,} samples")
        return trace

    def _with_unstated_length(self, trace: SegdTrace) -> SegdTrace:
        """Recorders differ on whether a sample lies at the end time too. What follows the trace tells."""
        longer = trace._replace(samples=trace.channel_set.samples + 1)
        following = self.file.read(longer.end, 3)
        is_last = longer.end <= self.file.size and self._ends_at(longer.end + trace.record.trailer)
        if trace.record.revision < 3 and (following == trace.header[:3] or is_last):
            return longer
        return trace._replace(samples=trace.channel_set.samples)


def _has_label(file: Bytes) -> bool:
    return bool(re.match(rb"[ \d]{4}SD\d\.\d", file.read(0, 9)))
