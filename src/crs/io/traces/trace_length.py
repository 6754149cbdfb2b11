"""The length of a SEG-Y or SU file's traces. A stated count is believed only if the headers recur by it."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from crs.config.input import InputConfig
from crs.core.limits import MAX_SAMPLES
from crs.core.messages import CrsError
from crs.io.traces.header_checks import ALIKE, FAINTLY_ALIKE, follows, likeness
from crs.io.traces.layout import COUNT, MARK, TRACE_HEADER, Bytes, Framing, Layout, is_text
from crs.io.traces.samples import size_in_bytes
from crs.io.traces.walk import SEARCH_TRIES, walk

WRAP = 2**16  # a longer trace overflows the count's 16 bits
RECURRENCES = 3  # headers in step that show a spacing to be no accident
SAMPLE_SIZES = (1, 2, 4, 8)  # in bytes, of the formats that are common enough to be mislabelled


class Guess(NamedTuple):
    """A trace length to try within a framing."""

    framing: Framing
    samples: int

    @property
    def stride(self) -> int:
        return self.framing.stride(self.samples)

    def fills_file(self) -> bool:
        return (self.framing.end - self.framing.first) % self.stride == 0

    def layout(self) -> Layout:
        positions = np.arange(self.framing.first, self.framing.end - self.stride + 1, self.stride)
        return Layout(self.framing, positions, np.full(positions.size, self.samples))


def find_layout(file: Bytes, framings: list[Framing], counts: list[int], config: InputConfig) -> Layout:
    """Find where the traces lie. In a sound file, this reads a few dozen headers.

    `framings` come with the likeliest first. `counts` are the sample counts of the binary header; that of the
    first trace header is tried after them.
    """
    for guess in _guesses(file, framings, counts, config):
        if not (guess.fills_file() and repeats(file, guess)):
            continue
        # A count that spans exactly two traces fits as well as the true one.
        if config.samples_per_trace or not header_spacing(file, guess.framing, guess.stride - 1):
            return guess.layout()
    return search_layout(file, framings, counts, config)


def search_layout(file: Bytes, framings: list[Framing], counts: list[int], config: InputConfig) -> Layout:
    """Look at every header, and return the layout that explains the most bytes."""
    guesses = _guesses(file, framings, counts, config)
    if config.samples_per_trace:
        return _as_given(file, guesses)
    varying = [framing for framing in framings if _first_count(file, framing)]
    for framing in framings:
        spacing = header_spacing(file, framing, framing.stride(MAX_SAMPLES))
        if not spacing or any(_has_headers_between(file, guess, spacing) for guess in guesses):
            continue
        guesses = [
            guess for guess in guesses if (guess.framing.first, guess.stride) == (framing.first, spacing)
        ]
        if not guesses:
            return _by_spacing(file, framing, spacing, counts, config)
        varying = [other for other in varying if (other, _first_count(file, other)) in guesses]
        break
    layouts = [walk(file, *guess) for guess in guesses] + [walk(file, framing, None) for framing in varying]
    if not layouts:
        raise CrsError(_no_count(file, counts))
    return max(layouts, key=lambda layout: (layout.explained(), not layout.faults))


def repeats(file: Bytes, guess: Guess) -> bool:
    """Whether traces of this length put the same sample count in headers all along the file."""
    first = guess.framing.first
    count = (guess.framing.end - first - COUNT.stop) // guess.stride + 1
    if count < 1:
        return False
    # The first few, since a wrong length may fall into step later, and two dozen from all over the file.
    probes = sorted({*range(min(count, 8)), *np.linspace(0, count - 1, 24).astype(int).tolist()})
    headers = [file.read(first + n * guess.stride, TRACE_HEADER) for n in probes]
    ends_in_padding = any(headers[0]) and not any(headers[-1])
    return len({header[COUNT] for header in headers}) == 1 and not ends_in_padding


def header_spacing(file: Bytes, framing: Framing, longest: int) -> int | None:
    """The shortest distance, up to `longest` bytes, at which the first trace header recurs."""
    header = file.read(framing.first, TRACE_HEADER)
    size = framing.end - framing.first
    if not any(header) or is_text(header):
        return None
    spacings: Iterable[int]
    if any(header[MARK]):
        mark = framing.first + MARK.start
        spacings = (
            at - mark for at in file.find(header[MARK], mark + framing.header + 1, mark + longest + 1)
        )
    else:
        spacings = (divisor for divisor in _divisors(size) if framing.header < divisor <= longest)
    for spacing in itertools.islice(spacings, SEARCH_TRIES):
        if _recurs(file, framing, spacing):
            return spacing
    # A lone trace has no second header, but its size can still match a count that has overflowed.
    samples, rest = divmod(size - framing.header, size_in_bytes(framing.sample_format))
    wrapped = not rest and samples >= WRAP and samples % WRAP == framing.count_in(header)
    return size if wrapped and size <= longest else None


def _divisors(number: int) -> list[int]:
    small = np.arange(1, math.isqrt(number) + 1)
    small = small[number % small == 0]
    return np.union1d(small, number // small).tolist()


def _recurs(file: Bytes, framing: Framing, spacing: int) -> bool:
    positions = range(framing.first, framing.end - TRACE_HEADER, spacing)[: RECURRENCES + 1]
    if len(positions) < 2 or (len(positions) == 2 and framing.end - framing.first != 2 * spacing):
        return False
    headers = [file.read(position, TRACE_HEADER) for position in positions]
    needed = FAINTLY_ALIKE if any(headers[0][MARK]) else ALIKE
    return all(
        header[MARK] == following[MARK] and likeness(header, following) >= needed
        for header, following in itertools.pairwise(headers)
    )


def _has_headers_between(file: Bytes, guess: Guess, spacing: int) -> bool:
    """Whether a stated count leads to headers that `spacing` skips, as where two lengths alternate."""
    first = guess.framing.first
    header = file.read(first, TRACE_HEADER)
    steps = [n * guess.stride for n in range(1, RECURRENCES + 1)]
    return any(step % spacing and follows(file.read(first + step, TRACE_HEADER), header) for step in steps)


def _first_count(file: Bytes, framing: Framing) -> int:
    return framing.count_in(file.read(framing.first, TRACE_HEADER))


def _guesses(file: Bytes, framings: list[Framing], counts: list[int], config: InputConfig) -> list[Guess]:
    if config.samples_per_trace:
        return [Guess(framing, config.samples_per_trace) for framing in framings]
    return [
        Guess(framing, samples)
        for framing in framings
        for samples in dict.fromkeys([*counts, _first_count(file, framing)])
        if 0 < samples <= MAX_SAMPLES
    ]


def _as_given(file: Bytes, guesses: list[Guess]) -> Layout:
    """Use the user's sample count. If it fits the size, even unrecognisable headers are accepted."""
    layout = max((walk(file, *guess) for guess in guesses), key=Layout.explained)
    filling = [guess for guess in guesses if guess.fills_file()]
    if layout.positions.size or not filling:
        return layout
    remark = "no trace headers are recognised at the places that `input.samples_per_trace` gives them."
    return filling[0].layout()._replace(remarks=(remark,))


def _by_spacing(
    file: Bytes, framing: Framing, spacing: int, counts: list[int], config: InputConfig
) -> Layout:
    """Take the length from the headers' spacing if all stated counts are wrong, and no other fault fits."""
    stated = _first_count(file, framing) or max(counts, default=0)
    sample_bytes = spacing - framing.header
    samples, rest = divmod(sample_bytes, size_in_bytes(framing.sample_format))
    finding = f"the sample count in the headers ({stated:,}) does not fit traces of {sample_bytes:,} bytes"
    remedy = (
        f"If they are {samples:,} {framing.sample_format} samples, set `input.samples_per_trace: {samples}`"
    )
    wrapped = samples % WRAP == stated
    if stated and sample_bytes / stated in SAMPLE_SIZES and not config.sample_format:
        other = f"If the samples have {8 * sample_bytes // stated} bits, set `input.sample_format`"
        remedies = other if rest else f"{remedy}. {other}"
        raise CrsError(f"{file.path}: {finding}. {remedies}.")
    if rest:
        raise CrsError(
            f"{file.path}: {finding}, nor does any count of {framing.sample_format} samples. Set "
            "`input.sample_format`, or export the file again."
        )
    if stated and not wrapped and spacing - framing.stride(stated) == TRACE_HEADER:
        raise CrsError(
            f"{file.path}: {finding}. {remedy}. If each has a second header, export the file without it."
        )
    layout = walk(file, framing, samples)
    if layout.faults:
        raise CrsError(f"{file.path}: {finding}, and the file is cut or damaged besides. {remedy}.")
    cause = "has overflowed its 16 bits" if wrapped else "is wrong"
    remark = (
        f"the sample count in the headers ({stated:,}) {cause}. Their spacing shows traces of {samples:,} "
        "samples, which are read; `input.samples_per_trace` overrides this."
    )
    return layout._replace(remarks=(remark, *layout.remarks))


def _no_count(file: Bytes, counts: list[int]) -> str:
    if max(counts, default=0) > MAX_SAMPLES:
        return (
            f"{file.path} claims {max(counts):,} samples in a trace; the limit is {MAX_SAMPLES:,}. "
            "Its headers are damaged: export it again."
        )
    return (
        f"{file.path}: the sample count is missing from its headers, or the file is truncated within the "
        "first of them. Copy it again, or set `input.samples_per_trace`."
    )
