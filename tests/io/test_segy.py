import contextlib
import gzip
import struct
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import segyio
from field_files import CLEAN, EAST, Crew, assert_same, crew, load, pairs, ricker, to_ibm
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.config.preprocess import PreprocessConfig
from crs.core.messages import CrsError
from crs.io.store.samples import sample_file
from crs.io.traces.ingest import ingest
from crs.io.traces.recording import read_traces
from crs.io.traces.samples import from_ibm
from crs.preprocess.execution import preprocess
from crs.preprocess.flow import Tables, make_flow

REV2 = {3501: ("B", 2)}
STRIDE = 240 + 4 * 120


def assert_clean(path, **keys):
    traces = read_traces(path, **keys)
    np.testing.assert_array_equal(traces.data, CLEAN.data)
    np.testing.assert_allclose(traces.time, 0.002 * np.arange(120))
    np.testing.assert_allclose(traces.headers["source_easting"], CLEAN.fields[73] / 100)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("code", "peak"), [(1, 1e5), (2, 1e9), (3, 3e4), (5, 1e5), (6, 1e5), (7, 8e6), (8, 120), (9, 1e9)]
)
def test_sample_formats(write, caplog, code, peak, order):
    whole = np.rint(CLEAN.data * peak / 1.1)
    traces = read_traces(write(replace(CLEAN, data=whole).segy(code, order)))
    assert traces.data.dtype == np.float32
    np.testing.assert_array_equal(traces.data, whole)
    assert not caplog.text


def test_ibm_floats_of_the_literature():
    assert from_ibm(np.array([0xC276A000, 0x41100000, 0, 0x7F000000], np.uint32)).tolist() == [
        -118.625,
        1,
        0,
        0,
    ]


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(1e-25, 1e35), st.sampled_from([-1, 1]))
def test_ibm_round_trip(size, sign):
    assert from_ibm(to_ibm(np.array([sign * size])))[0] == pytest.approx(sign * size, rel=1e-6, abs=0)


def test_agrees_with_segyio(write):
    path = write(CLEAN.segy(1))
    with segyio.open(path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(read_traces(path).data, file.trace.raw[:])


@pytest.mark.parametrize("text", ["ascii", "cp037"])
@pytest.mark.parametrize("count", [2, -1])
def test_extended_text_headers(write, text, count):
    blocks = ("((SEG: Notes))".ljust(3200) + "((SEG: EndText))".ljust(3200)).encode(text)
    assert_clean(write(CLEAN.segy(text=text, blocks=blocks, binary={3501: ("B", 1), 3505: ("h", count)})))


@pytest.mark.parametrize("count_type", "HI")  # rev 2.1 and rev 2.0
def test_trace_header_extension_and_trailer(write, count_type):
    def extension(n):
        return struct.pack(">96xd128x8s", EAST + n + 0.125, b"SEG00001")

    content = CLEAN.segy(extra=extension, binary=REV2 | {3507: (count_type, 1), 3529: ("i", 1)}) + b" " * 3200
    traces = read_traces(write(content))
    np.testing.assert_array_equal(traces.data, CLEAN.data)
    np.testing.assert_array_equal(traces.headers["source_easting"], EAST + np.arange(96) + 0.125)
    np.testing.assert_allclose(traces.headers["receiver_easting"], CLEAN.fields[81] / 100)


@pytest.mark.parametrize("seed", range(8))
def test_rev_2_flag_over_junk(write, seed):
    content, junk = (
        bytearray(CLEAN.segy()),
        np.random.default_rng(seed).integers(0, [256, 3][seed % 2], 400, np.uint8),
    )
    content[3260:3600] = junk[60:].tobytes()
    content[3500:3502] = b"\2\0"
    assert_clean(write(bytes(content)))


@pytest.mark.parametrize("order", "<>")
def test_su(write, order):
    assert_clean(write(CLEAN.traces(order=order), "no_suffix"))


@pytest.mark.parametrize("order", "<>")
def test_su_count_that_reads_the_same_both_ways(write, caplog, order):
    line = crew(*pairs(2), samples=0x0101)
    traces = read_traces(write(line.traces(order=order)))
    np.testing.assert_array_equal(traces.data, line.data)
    assert traces.time[1] == 0.002
    assert "both byte orders" in caplog.text


def test_su_of_undecidable_order(write):
    path = write(Crew(np.zeros((3, 0x0101))).traces(order="<"))
    with pytest.raises(CrsError, match="byte order is ambiguous"):
        read_traces(path)
    assert read_traces(path, byte_order="little").time[1] == 0.002


def test_interval_missing_from_one_header(write, caplog):
    assert_clean(write(CLEAN.segy(binary={3217: ("H", 0)})))
    assert_clean(write(CLEAN.with_fields({117: 0}).segy()))
    assert "missing from the binary header" in caplog.text and "missing from the trace headers" in caplog.text


@pytest.mark.parametrize(
    ("binary", "trace", "cause"), [(4000, 2000, "4000 in the binary.*2000"), (0, 0, "missing")]
)
def test_interval_in_doubt(write, binary, trace, cause):
    path = write(CLEAN.with_fields({117: trace}).segy(binary={3217: ("H", binary)}))
    with pytest.raises(CrsError, match=f"sample interval.*{cause}.*input.sample_interval"):
        read_traces(path)
    assert_clean(path, sample_interval=0.002)


def test_long_and_fractional_intervals(write):
    assert read_traces(write(replace(CLEAN, interval=40_000).segy())).time[1] == 0.04
    assert (
        read_traces(write(replace(CLEAN, interval=62).segy(binary=REV2 | {3273: ("d", 62.5)}))).time[1]
        == 62.5e-6
    )


@pytest.mark.parametrize("wrong", [0, 100, 300, 60_000])  # traces of 300 samples would fit the size too
def test_sample_count_wrong_in_one_header(write, caplog, wrong):
    assert_clean(write(CLEAN.with_fields({115: wrong}).segy()))
    assert_clean(write(CLEAN.segy(binary={3221: ("H", wrong)})))
    assert caplog.text.count("120 fits") == (2 if wrong else 0)


@pytest.mark.parametrize(("samples", "binary"), [(40_000, {}), (70_000, REV2 | {3269: ("i", 70_000)})])
def test_long_traces(write, samples, binary):
    data = np.random.default_rng(0).standard_normal((3, samples)).astype(np.float32)
    np.testing.assert_array_equal(read_traces(write(Crew(data).segy(binary=binary))).data, data)


@pytest.mark.parametrize("scale", [1e-6, 1, 3e4])
@pytest.mark.parametrize("white", [False, True])
def test_ieee_labelled_as_ibm(write, caplog, scale, white):
    data = (scale * (np.random.default_rng(0).standard_normal((96, 120)) if white else CLEAN.data)).astype(
        "f4"
    )
    path = write(Crew(data).segy(5, binary={3225: ("h", 1)}))
    np.testing.assert_array_equal(read_traces(path).data, data)
    assert "those of IEEE" in caplog.text
    assert not np.allclose(read_traces(path, sample_format="ibm32").data, data, atol=0)


def test_ibm_labelled_as_ieee(write, caplog):
    assert_clean(write(CLEAN.segy(1, binary={3225: ("h", 5)})))
    assert "those of IBM" in caplog.text


def test_unnormalised_ibm_stays_ibm(write, caplog):
    counts = np.rint(CLEAN.data * 2**18).astype(int)
    words = (counts < 0) << 31 | 70 << 24 | np.abs(counts)
    np.testing.assert_array_equal(
        read_traces(write(Crew(words).segy(10, binary={3225: ("h", 1)}))).data, counts
    )
    assert not caplog.text


@pytest.mark.parametrize("into", [7, 240, 500])
@pytest.mark.parametrize("su", [False, True])
def test_truncated(write, caplog, into, su):
    path = write((CLEAN.traces() if su else CLEAN.segy())[: 3600 * (not su) + 50 * STRIDE + into])
    with pytest.raises(CrsError, match=f"truncated.* {into} bytes into trace 51"):
        read_traces(path)
    np.testing.assert_array_equal(read_traces(path, accept_truncated=True).data, CLEAN.data[:50])
    assert "truncated" in caplog.text


@pytest.mark.parametrize("lengths", [{0: 90, 40: 100}, {41: 110, 42: 130}, {95: 60}])
@pytest.mark.parametrize("su", [False, True])
def test_traces_of_varying_length(write, caplog, lengths, su):
    ragged = replace(
        CLEAN, data=[np.resize(trace, lengths.get(n, 120)) for n, trace in enumerate(CLEAN.data)]
    )
    content = ragged.traces() if su else ragged.segy()
    for found, trace in zip(read_traces(write(content)).data, ragged.data, strict=True):
        np.testing.assert_array_equal(found, np.pad(trace, (0, found.size - trace.size)))
    assert "vary in length" in caplog.text
    assert load(write(content)).traces["last_live"].min() == min(lengths.values()) - 1
    with pytest.raises(CrsError, match="truncated.*trace 96"):
        read_traces(write(content[:-20]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (CLEAN.segy()[:3600], "headers only"),
        (CLEAN.segy()[:3300], "truncated at byte 3,300"),
        (CLEAN.segy()[:3700], "truncated"),
        (CLEAN.segy()[:3900], "truncated"),
        (CLEAN.segy(binary={3225: ("h", 4)}), "format code 4"),
        (Crew(CLEAN.data, {115: 0, 117: 0}).segy(binary={3221: ("H", 0)}), "sample count is missing"),
        (
            Crew(CLEAN.data, {115: 0, 117: 0}).segy(binary=REV2 | {3221: ("H", 0), 3269: ("i", 2**30)}),
            "limit is 1,000,000",
        ),
        (
            CLEAN.with_fields({109: np.arange(96) * 300, 215: 10_000}).segy(binary=REV2),
            "recording delays.*limit",
        ),
        (gzip.compress(CLEAN.segy()), "gzip"),
        (b"shot,x\n1,2\n" * 999, "plain text"),
        (np.random.default_rng(0).bytes(9000), "not SEG-Y, SU, SEG-2 or SEG-D"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_named(write, content, cause):
    with pytest.raises(CrsError, match=f"line.sgy.*{cause}"):
        read_traces(write(content))


def test_a_missing_format_code_can_be_supplied(write):
    assert_clean(write(CLEAN.segy(order="<", binary={3225: ("h", 0)})), sample_format="float32")


@settings(derandomize=True, max_examples=80, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.dictionaries(st.integers(3200, 3840), st.integers(0, 255), max_size=60),
    st.integers(0, 900),
    st.booleans(),
)
def test_damage_never_ends_in_a_traceback(write, changes, cut, su):
    content = bytearray(CLEAN.rows(slice(24)).segy(binary=REV2))
    for position, value in changes.items():
        content[position] = value
    with contextlib.suppress(CrsError):
        survey = load(write(bytes(content[3600 * su : len(content) - cut * (cut % 3 == 1)])))
        assert np.isfinite(survey.data).all()


@pytest.mark.parametrize(
    ("delay", "scalar", "start"), [(-20, 0, -0.02), (-205, -10, -0.0205), (3, 10, 0.03), (8, 77, 0.008)]
)
def test_recording_delay(write, clean, delay, scalar, start):
    path = write(CLEAN.with_fields({109: delay, 215: scalar}).segy(binary={3501: ("B", 1)}))
    assert_same(load(path), replace(clean, start=start))
    assert_same(load(path, start_time=0), clean)


@pytest.mark.parametrize(("revision", "scalar", "remark"), [(0, -10, "rev 0"), (1, 77, "no time scalar")])
def test_a_time_scalar_that_is_not_in_force(write, caplog, revision, scalar, remark):
    binary = {3501: ("B", revision)}
    assert_clean(write(CLEAN.with_fields({215: scalar}).segy(binary=binary)))
    assert not caplog.text
    assert read_traces(write(CLEAN.with_fields({109: -20, 215: scalar}).segy(binary=binary))).time[0] == -0.02
    assert remark in caplog.text


@pytest.mark.parametrize("code", [2, 5])
def test_trace_weighting_is_undone(write, caplog, code):
    power = 18 + np.arange(96) % 4
    weighted = replace(CLEAN, data=CLEAN.data * 2.0 ** power[:, None]).with_fields({169: power})
    path = write(weighted.segy(code))
    assert_clean(path)
    assert ("input.trace_weighting" in caplog.text) == (code == 5)
    np.testing.assert_array_equal(read_traces(path, trace_weighting=False).data, weighted.data)


def test_byte_169_that_holds_something_else(write, caplog):
    assert_clean(write(CLEAN.with_fields({169: 7}).segy()), header_bytes={"inline": 167})
    assert not caplog.text
    assert_clean(write(CLEAN.with_fields({169: 2021}).segy()))
    assert "2021, which is no trace weighting" in caplog.text


def test_unknown_units_are_reported(write, caplog):
    path = write(CLEAN.with_fields({89: 9}).segy(binary={3255: ("h", 3)}))
    assert_clean(path, units="metres", coordinate_units="length")
    assert not caplog.text
    assert_clean(path)
    assert "unknown code 3" in caplog.text and "unknown code 9" in caplog.text


@pytest.mark.parametrize("order", "<>")
def test_su_with_ibm_floats(write, caplog, order):
    path = write(CLEAN.traces(1, order))
    assert_clean(path, sample_format="ibm32")
    assert not caplog.text
    assert_clean(path)
    assert "those of IBM" in caplog.text


@pytest.mark.parametrize("label", [None, 1, 5])
def test_integers_labelled_as_floats(write, caplog, label):
    counts = replace(CLEAN, data=CLEAN.data * 2**18)
    content = counts.segy(2, binary={3225: ("h", label)}) if label else counts.traces(2)
    np.testing.assert_array_equal(read_traces(write(content)).data, counts.data)
    assert "32-bit integers" in caplog.text


@pytest.mark.parametrize("scale", [1, np.pi, 2**18])
@pytest.mark.parametrize("su", [False, True])
def test_samples_in_another_byte_order_than_the_headers(write, caplog, su, scale):
    data = (scale * CLEAN.data).astype("f4")
    swapped = replace(CLEAN, data=data.view("u4").byteswap())
    content = swapped.traces(10) if su else swapped.segy(10, binary={3225: ("h", 5)})
    np.testing.assert_array_equal(read_traces(write(content)).data, data)
    assert "other byte order" in caplog.text


def test_the_tails_of_noiseless_wavelets_are_not_taken_for_integers(write, caplog):
    data = ricker(0.002 * np.arange(500) - np.linspace(0.3, 0.6, 24)[:, None], 20).astype("f4")
    np.testing.assert_array_equal(read_traces(write(Crew(data).traces())).data, data)
    assert not caplog.text


def test_a_delay_that_varies(write, caplog):
    late = np.arange(96) >= 48
    traces = read_traces(write(CLEAN.with_fields({109: 10 * late}).segy()))
    np.testing.assert_array_equal(traces.data[late, 5:], CLEAN.data[late])
    np.testing.assert_array_equal(traces.data[~late, :120], CLEAN.data[~late])
    assert "delay varies" in caplog.text


def test_shot_files_of_mixed_formats_in_natural_order(write, tmp_path, clean):
    for n in range(8):
        shot = CLEAN.rows(slice(12 * n, 12 * n + 12))
        write([shot.segy(1), shot.segy(6, "<"), shot.traces()][n % 3], f"Zoë's [day 1]/shot {n + 7}.dat")
    config = InputConfig.model_validate(
        {"path": "shot *.dat"}, context={"folder": tmp_path / "Zoë's [day 1]"}
    )
    assert [path.name for path in config.files()] == [f"shot {n}.dat" for n in range(7, 15)]
    assert_same(load(config.files()), clean)


def test_files_with_different_intervals(write):
    with pytest.raises(CrsError, match="0.002 s in .*a.sgy, but 0.001 s in .*b.sgy"):
        read_traces([write(CLEAN.segy(), "a.sgy"), write(replace(CLEAN, interval=1000).segy(), "b.sgy")])


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(CrsError, match="no file"):
        read_traces(tmp_path / "*.sgy")
    with pytest.raises(CrsError, match="is a folder"):
        read_traces(tmp_path)


def test_memory_does_not_follow_the_samples(write, tmp_path, monkeypatch):
    monkeypatch.setattr("crs.compute.parallel._threads", 1)
    peaks = []
    for shots in (70, 280):
        line = crew(*pairs(shots))
        path = write(replace(line, data=np.tile(line.data, 16)).segy())
        tracemalloc.start()
        found = ingest(InputConfig(path=path), GeometryConfig())
        with sample_file(tmp_path / "samples.npy") as samples:
            preprocess(
                make_flow(*found, PreprocessConfig(repair=False), Tables(), None), 45, samples.allocate
            )
        peaks.append((tracemalloc.get_traced_memory()[1], path.stat().st_size))
        tracemalloc.stop()
    assert peaks[1][0] - peaks[0][0] < 0.25 * (peaks[1][1] - peaks[0][1])
    np.testing.assert_array_equal(np.load(tmp_path / "samples.npy"), load(path, steps={"repair": False}).data)
