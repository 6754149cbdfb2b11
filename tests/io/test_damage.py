"""Damaged field files give their true traces, or an error that says where the damage is."""

import bz2
import lzma
import struct
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from field_files import CLEAN, Crew, seg2
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crs.core.messages import CrsError
from crs.io.traces.layout import Bytes
from crs.io.traces.recording import read_traces

STRIDE = 240 + 4 * 120  # five traces are as long as the file headers, so joined files have a sound size
UNMARKED = {115: 0, 117: 0}
FILE_KINDS = pytest.mark.parametrize("su", [False, True], ids=["segy", "su"])


def as_file(line, su, **options):
    return line.traces(**options) if su else line.segy(**options)


def assert_reads(path, data, **keys):
    np.testing.assert_array_equal(read_traces(path, **keys).data, data)


@pytest.mark.parametrize(
    "padding", [bytes(512), bytes(2 * STRIDE), b"\x1a", b"\x40" * 99, b"End of reel 7\n" * 9]
)
@FILE_KINDS
def test_padding_is_ignored(write, caplog, su, padding):
    assert_reads(write(as_file(CLEAN, su) + padding), CLEAN.data)
    assert f"{len(padding):,} spare bytes after trace 96" in caplog.text


def test_padding_between_traces(write, caplog):
    content = CLEAN.segy()
    assert_reads(write(content[: -12 * STRIDE] + bytes(1000) + content[-12 * STRIDE :]), CLEAN.data)
    assert "1,000 spare bytes after trace 84" in caplog.text


@pytest.mark.parametrize("code", ["ascii", "cp037"])
def test_a_tape_label(write, caplog, code):
    assert_reads(write("   1SY1.0RECORD".ljust(128).encode(code) + CLEAN.segy()), CLEAN.data)
    assert not caplog.text


@pytest.mark.parametrize("length", [3170, 3203, 3280])
def test_a_text_header_of_the_wrong_length(write, caplog, length):
    assert_reads(write(b"C 1".ljust(length) + CLEAN.segy(binary={3255: ("h", 1)})[3200:]), CLEAN.data)
    assert f"text header has {length:,} bytes" in caplog.text


def test_extended_text_headers_that_are_not_declared(write):
    assert_reads(write(CLEAN.segy(blocks=b"More notes".ljust(6400))), CLEAN.data)


@pytest.mark.parametrize("between", [b"", bytes(300)])
@pytest.mark.parametrize("samples", [120, 101])
def test_joined_files(write, caplog, samples, between):
    line = replace(CLEAN, data=CLEAN.data[:, :samples])
    assert_reads(write(line.rows(slice(36)).segy() + between + line.rows(slice(36, 96)).segy()), line.data)
    assert "joined; the second begins after trace 36" in caplog.text


@pytest.mark.parametrize("other", [{"code": 1}, {"order": "<"}, {"binary": {3255: ("h", 2)}}])
def test_joined_files_that_differ(write, other):
    path = write(CLEAN.segy() + CLEAN.segy(**other))
    with pytest.raises(CrsError, match="joined.*after trace 96.*separate files"):
        read_traces(path)
    assert_reads(path, CLEAN.data, accept_truncated=True)


@pytest.mark.parametrize(
    ("lost", "inserted", "sign"),
    [(100, 0, "100 bytes early"), (0, 7, "7 bytes late"), (0, STRIDE, "720 bytes late")],
)
@pytest.mark.parametrize("trace", [1, 21, 94])
@FILE_KINDS
def test_lost_and_inserted_bytes(write, su, trace, lost, inserted, sign):
    content = as_file(CLEAN, su, order="<")
    at = len(content) - (97 - trace) * STRIDE + 400
    path = write(content[:at] + np.random.default_rng(0).bytes(inserted) + content[at + lost :])
    with pytest.raises(CrsError, match=f"damaged at trace {trace},.*{sign}.*all 94 whole traces"):
        read_traces(path)
    assert_reads(path, np.delete(CLEAN.data, [trace - 1, trace], axis=0), skip_damaged=True)
    if trace > 1:
        assert_reads(path, CLEAN.data[: trace - 1], accept_truncated=True)


@pytest.mark.parametrize(
    ("kind", "at", "lost", "inserted"),
    [("ibm", 9495, 1, 0), ("ibm", 0, 0, 1), ("segy", 8012, 2, 0), ("segy", 3500, 0, 4)],
)
def test_shifts_that_leave_headers_alike(write, kind, at, lost, inserted):
    content = SOUND[kind]
    traces = read_traces(write(content[:at] + bytes(inserted) + content[at + lost :]), skip_damaged=True)
    assert len(traces.data) >= 22 and None not in true_rows(traces)


@pytest.mark.parametrize(("kind", "at"), [("su", 28), ("unmarked", 3600)])
def test_headers_that_are_all_out_of_step(write, kind, at):
    with pytest.raises(CrsError, match="damaged at trace 1:"):
        read_traces(write(SOUND[kind][:at] + b"\0" + SOUND[kind][at:]), skip_damaged=True)


def test_an_empty_header_in_step_is_a_trace(write, caplog):
    content = bytearray(CLEAN.segy())
    content[3600 + STRIDE : 3840 + STRIDE] = bytes(240)
    assert_reads(write(bytes(content)), CLEAN.data)
    assert "trace 2 is all zeros" in caplog.text


def test_lengths_that_alternate(write):
    line = replace(CLEAN, data=[trace[: 100 + 20 * (n % 2)] for n, trace in enumerate(CLEAN.data)])
    found = read_traces(write(line.segy()))
    assert found.headers["samples"].tolist() == [100, 120] * 48


@pytest.mark.parametrize("stale", [100, 160, 300, 1001])  # 300 samples span exactly two traces
@pytest.mark.parametrize("kind", ["segy", "su", "unmarked"])
def test_a_stale_count_gives_way_to_the_spacing_of_the_headers(write, caplog, kind, stale):
    line = CLEAN.with_fields(UNMARKED if kind == "unmarked" else {115: stale})
    path = write(line.traces(order="<") if kind == "su" else line.segy(binary={3221: ("H", stale)}))
    assert_reads(path, CLEAN.data)
    assert f"({stale:,}) is wrong" in caplog.text


def test_a_count_or_a_format_that_is_wrong(write):
    path = write(CLEAN.with_fields({115: 240}).segy(binary={3221: ("H", 240)}))
    with pytest.raises(CrsError, match="input.samples_per_trace: 120.*16 bits.*input.sample_format"):
        read_traces(path)
    assert_reads(path, CLEAN.data, samples_per_trace=120)
    assert read_traces(path, sample_format="int16").data.shape == (96, 240)


def test_a_stale_count_in_a_truncated_file(write):
    path = write(CLEAN.with_fields({115: 300}).segy(binary={3221: ("H", 300)})[:-50])
    with pytest.raises(CrsError, match="cut or damaged besides.*input.samples_per_trace: 120"):
        read_traces(path, accept_truncated=True)
    assert_reads(path, CLEAN.data[:95], accept_truncated=True, samples_per_trace=120)


@pytest.mark.parametrize(("traces", "samples"), [(1, 70_000), (2, 70_000), (3, 65_536), (4, 140_000)])
def test_a_count_that_has_wrapped(write, caplog, traces, samples):
    data = np.random.default_rng(0).integers(-99, 99, (traces, samples))
    assert_reads(write(Crew(data).segy(8)), data)
    assert "overflowed" in caplog.text


def sac(order):
    floats = np.full(70, -12345, f"{order}f4")
    integers = np.full(40, -12345, f"{order}i4")
    integers[6] = 6
    return floats.tobytes() + integers.tobytes() + b"-12345  " * 24


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (bytes.fromhex("0012 8058 000000000000 24 2153 101500"), "SEG-D"),
        (bytes.fromhex("ffff 8036 000000000000 99 0001 000000"), "SEG-D"),
        (b"   1SD2.1RECORD".ljust(128), "SEG-D"),
        (b"000001D STA  00HHZXX" + struct.pack(">H", 2024), "miniSEED"),
        (b"MS\3\0", "miniSEED"),
        (sac("<"), "SAC"),
        (sac(">"), "SAC"),
        (bz2.compress(b"traces"), "bzip2"),
        (lzma.compress(b"traces"), "xz"),
        (b"<!DOCTYPE html>", "web page"),
        (struct.pack(">i3200si", 3200, b"C 1".ljust(3200), 3200), "Fortran"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_formats_that_are_not_read_are_named(write, start, name):
    ones = struct.pack(">h", 1) * 4000  # which put a valid format code where SEG-Y has it
    with pytest.raises(CrsError, match=f"line.sgy is .*{name}"):
        read_traces(write(start + ones))


@pytest.mark.parametrize("number", [0x3A55, 0x5880_1200])
def test_su_that_starts_like_another_format(write, number):
    assert_reads(write(CLEAN.with_fields({1: number}).traces(order="<")), CLEAN.data)


@FILE_KINDS
def test_a_sound_file_is_not_walked_trace_by_trace(write, monkeypatch, su):
    path = write(as_file(Crew(np.tile(CLEAN.data, (30, 1))), su))
    reads = []
    read = Bytes.read
    monkeypatch.setattr(Bytes, "read", lambda *arguments: reads.append(1) or read(*arguments))
    assert len(read_traces(path).data) == 2880
    assert len(reads) < 200


SHOTS = CLEAN.rows(slice(24))
TRUE_ROW = {trace.tobytes(): row for row, trace in enumerate(SHOTS.data)}


def keywords(n):
    return [f"CHANNEL_NUMBER {n % 12 + 1}", "SAMPLE_INTERVAL 0.002", f"RECEIVER_LOCATION {10 * n}"]


SOUND = {
    "segy": SHOTS.segy(),
    "ibm": SHOTS.segy(1, "<", binary={3501: ("B", 2)}),
    "unmarked": SHOTS.with_fields(UNMARKED).segy(),
    "su": SHOTS.traces(order="<"),
    "seg2": seg2(SHOTS.data, keywords),
}
KINDS = pytest.mark.parametrize("kind", SOUND)
SALVAGE = st.sampled_from([{}, {"accept_truncated": True}, {"skip_damaged": True}])
seeded = settings(max_examples=25, suppress_health_check=list(HealthCheck))


def outcome(path, keys):
    """The traces, or None after an error that names the file. Either way, little memory was needed."""
    tracemalloc.start()
    try:
        return read_traces(path, **keys)
    except CrsError as error:
        assert path.name in str(error) and len(str(error)) < len(str(path)) + 400
        return None
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 20e6


def true_rows(traces):
    """Which of the sound file's traces these are; None for one that it does not have."""
    return [TRUE_ROW.get(trace.tobytes()) for trace in traces.data]


@KINDS
@seeded
@given(st.data(), SALVAGE)
def test_any_cut_gives_the_first_traces(write, kind, data, keys):
    content = SOUND[kind]
    if traces := outcome(write(content[: data.draw(st.integers(0, len(content) - 1))]), keys):
        assert true_rows(traces) == list(range(len(traces.data)))


@KINDS
@seeded
@given(st.integers(12, 5000), st.sampled_from([b"\0", b" ", b"\x40", b"\xff"]))
def test_any_padding_gives_all_traces(write, kind, length, filler):
    assert true_rows(outcome(write(SOUND[kind] + filler * length), {})) == list(range(24))


@KINDS
@seeded
@given(st.data(), st.integers(-700, 700).filter(bool), SALVAGE)
def test_any_shift_gives_only_true_traces(write, kind, data, shift, keys):
    content = SOUND[kind]
    # Within the last trace, nothing follows by which a shift could be told from a cut or from spare bytes.
    at = data.draw(st.integers(0, len(content) - 2 * STRIDE))
    inserted = np.random.default_rng(at).bytes(max(shift, 0))
    if traces := outcome(write(content[:at] + inserted + content[at + max(-shift, 0) :]), keys):
        rows = true_rows(traces)
        assert None not in rows and rows == sorted(set(rows))
        assert traces.headers["channel"].tolist() == [row % 12 + 1 for row in rows]


def header_words(kind):
    """The positions of the 16-bit words that describe the file and its traces."""
    if kind == "seg2":
        starts = struct.unpack_from("<24I", SOUND[kind], 32)
        return [*range(0, 128, 2), *(start + at for start in starts for at in range(0, 14, 2))]
    binary = [] if kind == "su" else [3216, 3220, 3224, 3254, *range(3268, 3280, 2), *range(3500, 3532, 2)]
    starts = range(0 if kind == "su" else 3600, len(SOUND[kind]), STRIDE)
    return [*binary, *(start + at for start in starts for at in (0, 10, 72, 114, 116, 214))]


@KINDS
@seeded
@given(st.data(), st.sampled_from([0, 1, 2, 60, 300, 0xFFFF]) | st.integers(0, 0xFFFF), SALVAGE)
def test_any_changed_header_word_gives_true_traces_or_a_warning(write, caplog, kind, data, value, keys):
    content = bytearray(SOUND[kind])
    order = ">" if kind in ("segy", "unmarked") else "<"
    at = data.draw(st.sampled_from(header_words(kind)))
    struct.pack_into(f"{order}H", content, at, value)
    caplog.clear()
    traces = outcome(write(bytes(content)), keys)
    relabelled = at == 3224 and kind != "seg2"  # as integers, which any bits can be
    if traces and not caplog.text and not relabelled:
        assert true_rows(traces) == list(range(24))
