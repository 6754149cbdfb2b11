"""Follow a SEG-Y or SU file from header to header, and name whatever interrupts its traces."""

import itertools

import numpy as np

from crs.io.traces.header_checks import FAINTLY_ALIKE, FEW_BYTES, follows, likeness, validity
from crs.io.traces.layout import (
    COUNT,
    INTERVAL,
    MARK,
    TEXT,
    TRACE_HEADER,
    Bytes,
    Fault,
    Framing,
    Layout,
    is_text,
)
from crs.io.traces.samples import SEGY_FORMATS

SEARCH_BYTES = 2**24  # for the next header: twice the longest trace that is accepted
SEARCH_TRIES = 1000  # samples of one constant value could otherwise match at every byte
SPARE_FAULTS = 8  # a walk with this many more faults than traces has the wrong trace length
# What joined files must share, as offsets of words in the binary header: the interval, the count, the
# sample format, the unit of length and the revision.
SHARED_WORDS = (16, 20, 24, 54, 300)


def walk(file: Bytes, framing: Framing, samples: int | None) -> Layout:
    """Find the whole traces of `samples` each or, without that, of the length that each header states."""
    return _Walk(file, framing, samples).run()


class _Walk:
    """One pass along a file. Each step takes a position, and returns the next at which a header is due."""

    def __init__(self, file: Bytes, framing: Framing, samples: int | None) -> None:
        self.file = file
        self.framing = framing
        self.samples = samples
        self.positions: list[int] = []
        self.counts: list[int] = []
        self.faults: list[Fault] = []
        self.remarks: dict[str, str] = {}  # the first of each kind
        self.previous = self._header(framing.first)  # the last header that was accepted
        self.previous_at = framing.first
        self.earlier = self.previous  # the one before that
        self.stated_mark = b""
        if framing.binary is not None:
            self.stated_mark = file.read(framing.binary + 20, 2) + file.read(framing.binary + 16, 2)

    def run(self) -> Layout:
        position = self._start()
        if not self.faults and self._is_out_of_step():
            self.faults.append(Fault(0, "is damaged at trace 1: bytes were lost or inserted at its start"))
            position = self.framing.end
        while position < self.framing.end and len(self.faults) <= SPARE_FAULTS + len(self.positions):
            position = self._step(position)
        positions, counts = np.array(self.positions, int), np.array(self.counts, int)
        return Layout(self.framing, positions, counts, tuple(self.faults), tuple(self.remarks.values()))

    def _header(self, position: int) -> bytes:
        return self.file.read(position, TRACE_HEADER)

    def _count(self, header: bytes) -> int:
        return self.samples or self.framing.count_in(header)

    def _after(self, position: int) -> int:
        """Return the end of the trace whose header is at `position`."""
        return position + self.framing.stride(self._count(self._header(position)))

    def _is_header(self, header: bytes, position: int) -> bool:
        if len(header) < MARK.stop or not self._count(header):
            return False
        if header[MARK] == self.stated_mark and any(self.stated_mark):
            return True
        # A header that has lost bytes resembles both the sound ones before it and the shifted ones after it.
        if follows(header, self.previous) and follows(header, self.earlier):
            return True
        if self.samples:
            return False
        # Traces with another length and interval confirm each other.
        return header[MARK] in (self.previous[MARK], self._header(self._after(position))[MARK])

    def _start(self) -> int:
        """Find the first trace, by the count and interval of the binary header if bytes were shifted."""
        first = self.framing.first
        marks = (self.previous[MARK], self._header(self._after(first))[MARK])
        if not any(self.stated_mark) or self.stated_mark in marks:
            return first
        found = self.file.find(self.stated_mark, first - TRACE_HEADER, first + SEARCH_BYTES)
        for at in itertools.islice(found, SEARCH_TRIES):
            position = at - MARK.start
            header, second = self._header(position), self._header(self._after(position))
            if second[MARK] != self.stated_mark or likeness(header, second) < FAINTLY_ALIKE:
                continue
            if (position - first) % (self._after(position) - position) == 0:
                return first
            self.faults.append(Fault(0, f"is damaged at trace 1: {_shift(position - first, 'its header')}"))
            self.earlier = self.previous = second
            return self._after(position)
        return first

    def _is_out_of_step(self) -> bool:
        """Whether headers are more valid when counted from the file's end than from its start.

        Headers that are all shifted alike still resemble each other, so the walk alone would not notice.
        """
        second = self._after(self.framing.first)
        stride = second - self.framing.first
        spare = (self.framing.end - second) % stride
        as_read = validity(self._header(second), self.framing.order)
        if not spare or as_read > 1 or not follows(self._header(second), self.previous):
            return False
        shifted = [self._header(second + spare), self._header(second + spare - stride)]
        # One valid word can be an accident.
        return any(validity(header, order) > max(as_read + 1, 1) for header in shifted for order in "<>")

    def _step(self, position: int) -> int:
        header = self._header(position)
        if not self._is_header(header, position):
            return (
                self._over_blank_headers(position) or self._over_file_headers(position) or self._gap(position)
            )
        count = self._count(header)
        end = position + self.framing.stride(count)
        if end > self.framing.end:
            return self._truncated(position)
        self.positions.append(position)
        self.counts.append(count)
        self.earlier = self.previous
        self.previous = header
        self.previous_at = position
        return end

    def _over_blank_headers(self, start: int) -> int | None:
        """Some programs leave a dead trace's header empty. It is a trace if the headers resume in step."""
        if not self.samples:
            return None
        stride = self.framing.stride(self.samples)
        end = start
        while self._header(end) == bytes(TRACE_HEADER):
            end += stride
        if end == start or not self._is_header(self._header(end), end):
            return None
        self.remarks.setdefault("blank", f"the header of trace {len(self.positions) + 1:,} is all zeros.")
        blank = range(start, end, stride)
        self.positions += blank
        self.counts += [self.samples] * len(blank)
        return end

    def _over_file_headers(self, start: int) -> int | None:
        """Where a second SEG-Y file begins at `start`, go on with its traces if they are of the same kind."""
        binary = self.framing.binary
        if binary is None or not self.positions:
            return None
        place = f"after trace {len(self.positions):,}, at byte {start:,}"
        first = start + self.framing.first
        if self._is_header(self._header(first), first) and all(
            self.file.read(start + binary + word, 2) == self.file.read(binary + word, 2)
            for word in SHARED_WORDS
        ):
            remark = f"it is several SEG-Y files joined; the second begins {place}. All are read."
            self.remarks.setdefault("joined", remark)
            return first
        codes = {self.file.number(start + TEXT + 24, f"{order}h") for order in "<>"}
        if codes & SEGY_FORMATS.keys() and is_text(self.file.read(start, TEXT)):
            cause = f"is several SEG-Y files joined, and the one that begins {place}, has another layout"
            self.faults.append(Fault(len(self.positions), cause, "Give them as separate files"))
            return self.framing.end
        return None

    def _gap(self, position: int) -> int:
        """No header is where one is due: pass over padding, or else note the damage."""
        resumed = self._next_header()
        if resumed is None:
            return self._tail(position)
        other_file = resumed - self.framing.first
        padded = other_file > position and self.file.is_filler(position, other_file)
        if padded and (first := self._over_file_headers(other_file)):
            return first
        # Bytes inserted into a trace that ends in zeros, or into a header that starts so, leave zeros too.
        if (
            resumed - position >= TRACE_HEADER
            and self.file.is_filler(position, resumed)
            and not self.file.is_filler(position - FEW_BYTES, resumed)
        ):
            self._padding(position, resumed)
            return resumed
        self._damaged(position, _shift(resumed - position, "the next header"))
        # The damage may as well lie in the first bytes of the header that was found.
        self.previous = self.earlier
        self.previous_at = resumed
        return self._after(resumed)

    def _next_header(self) -> int | None:
        """The position of the first header after the last accepted one, which may itself be damaged."""
        word = INTERVAL if any(self.earlier[INTERVAL]) else COUNT
        if not any(self.earlier[word]):
            return None
        start = self.previous_at + word.start + 1
        found = self.file.find(self.earlier[word], start, min(start + SEARCH_BYTES, self.framing.end))
        for at in itertools.islice(found, SEARCH_TRIES):
            header = self._header(at - word.start)
            if self._count(header) and likeness(header, self.earlier) >= FAINTLY_ALIKE:
                return at - word.start
        return None

    def _tail(self, position: int) -> int:
        """Judge whether the bytes after the last trace are padding, the start of a header, or damage."""
        end = self.framing.end
        tail = self.file.read(position, min(end - position, TEXT))
        like_header = sum(ours == theirs for ours, theirs in zip(tail, self.previous, strict=False))
        spare = self.file.is_filler(position, end) or (len(tail) > FEW_BYTES and self._is_trailer(position))
        if spare and self.positions and not self.previous.startswith(tail):
            self._padding(position, end)
        elif len(tail) < TRACE_HEADER and 2 * like_header >= len(tail):
            self._truncated(position)
        else:
            self._damaged(position, f"no trace header is found in the {end - position:,} bytes after it")
        return end

    def _is_trailer(self, start: int) -> bool:
        """Whether the file ends in text from `start` on, as far as both ends of that part show."""
        size = min(self.framing.end - start, TEXT)
        return is_text(self.file.read(start, size)) and is_text(self.file.read(self.framing.end - size, size))

    def _padding(self, start: int, end: int) -> None:
        remark = (
            f"{end - start:,} spare bytes after trace {len(self.positions):,} are padding, and are ignored."
        )
        if end == self.framing.end:
            self.remarks["end"] = f"{remark} If there should be more traces, copy the file again."
        else:
            self.remarks.setdefault("between", remark)

    def _truncated(self, position: int) -> int:
        cause = (
            f"is truncated: it ends at byte {self.file.size:,}, {self.file.size - position:,} bytes into "
            f"trace {len(self.positions) + 1:,}"
        )
        self.faults.append(Fault(len(self.positions), cause))
        return self.framing.end

    def _damaged(self, position: int, sign: str) -> None:
        """Give up the trace that ends at `position`, since no header confirms its length."""
        if self.positions and self._after(self.positions[-1]) == position:
            position = self.positions.pop()
            self.counts.pop()
        cause = f"is damaged at trace {len(self.positions) + 1:,}, after byte {position:,}: {sign}"
        self.faults.append(Fault(len(self.positions), cause))


def _shift(late: int, header: str) -> str:
    if late < 0:
        return f"{header} comes {-late:,} bytes early, so bytes were lost"
    return f"{header} comes {late:,} bytes late, so bytes were inserted, lost or overwritten"
