import struct

import numpy as np
import pytest
from field_files import CLEAN, load, pairs, seg2

from crs.core.messages import CrsError
from crs.io.traces.recording import read_traces

COUNTS = np.rint(CLEAN.data[:12] * 20_000)


def strings(n):
    return [f"CHANNEL_NUMBER {n + 1}", "SAMPLE_INTERVAL 0.002", "DELAY -0.010", "DESCALING_FACTOR 2.5E-001"]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 4, 5])
def test_formats(write, order, code):
    traces = read_traces(write(seg2(COUNTS, strings, order, code), "rec_0042.dat"))
    np.testing.assert_array_equal(traces.data, COUNTS / 4)
    np.testing.assert_allclose(traces.time[:2], [-0.01, -0.008])
    assert traces.headers[["shot", "channel"]].iloc[-1].tolist() == [42, 12]


def test_20_bit_floats(write):
    group = struct.pack("<H4h", 0x3210, 5, ~5, 100, ~1)
    assert read_traces(write(seg2([(group, 4)], strings, code=3))).data.tolist() == [[1.25, -2.5, 100, -2]]


def test_locations_in_feet_with_a_decimal_comma(write):
    source, receiver = pairs()
    paths = []
    for shot in range(8):

        def located(n, first=12 * shot):
            places = (
                f"SOURCE_LOCATION {source[first]:.1f}",
                f"RECEIVER_LOCATION {receiver[first + n]:.1f} 0 10",
            )
            return [line.replace(".", ",") for line in (*strings(n), *places)]

        paths.append(write(seg2(CLEAN.data[12 * shot :][:12], located, shared=["UNITS FEET"]), f"{shot}.sg2"))
    survey = load(paths)
    assert survey.grid.size_x == pytest.approx(1.524, abs=1e-3)
    np.testing.assert_allclose(survey.stations["elevation"], 3.048)


def test_truncated(write):
    path = write(seg2(COUNTS, strings)[:-700])
    with pytest.raises(CrsError, match="truncated.*trace 11 of 12"):
        read_traces(path)
    assert len(read_traces(path, accept_truncated=True).data) == 10


def test_absurd_count_and_missing_interval(write):
    with pytest.raises(CrsError, match="limit is 1,000,000"):
        read_traces(write(seg2([(bytes(10), 2**31)], strings, code=3)))
    with pytest.raises(CrsError, match="sample interval is missing"):
        read_traces(write(seg2(COUNTS, lambda n: [])))


def record(*extra, **options):
    """Twelve traces with these strings as well. Each is text, or a function of the trace that gives it."""
    return seg2(COUNTS, lambda n: [*strings(n), *(s(n) if callable(s) else s for s in extra)], **options)


def test_stack_and_polarity_scale_the_samples(write, caplog):
    traces = read_traces(write(record("STACK 8", lambda n: f"POLARITY {1 if n < 6 else -1}")))
    np.testing.assert_array_equal(traces.data, COUNTS / 32 * np.repeat([1, -1], 6)[:, None])
    assert not caplog.text


@pytest.mark.parametrize(
    "names",
    [
        (
            "RECEIVER VERTICAL_GEOPHONE 6",
            "RECEIVER SH_HORIZONTAL_GEOPHONE",
            "RECEIVER SV_HORIZONTAL_GEOPHONE",
        ),
        ("RECEIVER geophone", "RECEIVER HORIZONTAL_CROSSLINE_GEOPHONE", "RECEIVER Horizontal geophone"),
        ("REGISTRATION_DIRECTION Z", "REGISTRATION_DIRECTION Y", "REGISTRATION_DIRECTION X"),
    ],
)
def test_horizontal_components_are_left_out(write, caplog, names):
    content = record(lambda n: names[n % 3], "SOURCE_LOCATION 0", lambda n: f"RECEIVER_LOCATION {5 + n // 3}")
    assert read_traces(write(content)).headers["trace_type"].tolist() == [1, 13, 14] * 4
    assert not caplog.text
    assert sorted(load(write(content)).traces["channel"]) == [1, 4, 7, 10]


@pytest.mark.parametrize("end", [b"\0", b";", b"\r\n", b" ", b"#\0", b"X"])
@pytest.mark.parametrize(("unit", "metres"), [("FEET", 0.3048), ("ft", 0.3048), ("METER", 1), ("CM", 0.01)])
def test_units_with_any_terminator(write, caplog, unit, metres, end):
    content = record("RECEIVER_LOCATION 10", "TRACE_TYPE DEAD", shared=[f"UNITS {unit}"], end=end)
    headers = read_traces(write(content)).headers
    np.testing.assert_allclose(headers[["receiver_easting", "trace_type"]], [[10 * metres, 2]] * 12)
    assert not caplog.text


@pytest.mark.parametrize(
    ("source", "receiver", "feet"),
    [("0 0 -2", "5 0 3", [98, 103]), ("0", "5", [100, 100]), ("0", "5 0 3", [0, 103])],
)
def test_heights_count_from_the_datum(write, source, receiver, feet):
    content = record(
        "DATUM 100", f"SOURCE_LOCATION {source}", f"RECEIVER_LOCATION {receiver}", shared=["UNITS FEET"]
    )
    first = read_traces(write(content)).headers.iloc[0]
    assert first[["source_elevation", "receiver_elevation"]].tolist() == pytest.approx(
        0.3048 * np.array(feet)
    )


def test_static_corrections(write):
    first = read_traces(write(record("STATIC_CORRECTIONS -0.004 0.002 -0.001"))).headers.iloc[0]
    assert first[["source_static", "receiver_static", "applied_static"]].tolist() == [-0.004, 0.002, -0.001]


@pytest.mark.parametrize(
    "line",
    [
        "UNITS RODS",
        "UNITS NONE",
        "POLARITY 0",
        "POLARITY SEG",
        "STACK 0",
        "DATUM sea level",
        "RECEIVER G3",
        "TRACE_TYPE PILOT",
        "STATIC_CORRECTIONS 12 8 0",
    ],
)
def test_an_unknown_value_is_one_warning_for_all_files(write, caplog, line):
    traces = read_traces([write(record("RECEIVER_LOCATION 10", line), f"{n}.sg2") for n in range(3)])
    np.testing.assert_array_equal(traces.data[:12], COUNTS / 4)
    (warning,) = caplog.messages
    assert f"0.sg2 (with 2 more): {line.split()[0]}" in warning


def test_a_location_that_one_file_lacks(write, caplog):
    placed = write(record("SOURCE_LOCATION 5", "RECEIVER_LOCATION 10"), "1.sg2")
    lacking = write(record("RECEIVER_LOCATION 10"), "2.sg2")
    read_traces(lacking)
    assert not caplog.text
    read_traces([placed, lacking])
    (warning,) = caplog.messages
    assert "2.sg2: 12 traces have no SOURCE_LOCATION" in warning


@pytest.mark.parametrize(
    ("recorder", "delay", "start", "warned"),
    [
        ("SUMMIT X One", 0.05, -0.05, True),
        ("SUMMIT X One", -0.05, -0.05, False),
        ("SUMMIT X One", 0.5, 0.5, True),  # longer than the record, so no pre-trigger
        ("DMT_SUMMIT", 0.05, 0.05, True),
        ("GEOMETRICS", 0.05, 0.05, False),
    ],
)
def test_a_pre_trigger_written_as_a_positive_delay(write, caplog, recorder, delay, start, warned):
    path = write(record(f"DELAY {delay}", shared=[f"INSTRUMENT {recorder}"]))
    assert read_traces(path, start_time=0.01).time[0] == 0.01
    assert not caplog.text
    assert read_traces(path).time[0] == start
    assert ("input.start_time" in caplog.text) == warned


def test_an_unknown_revision(write, caplog):
    content = record()
    np.testing.assert_array_equal(read_traces(write(content[:2] + b"\2" + content[3:])).data, COUNTS / 4)
    assert "unknown revision 2" in caplog.text


def test_lost_bytes_name_the_trace(write):
    content = record()
    at = struct.unpack_from("<I", content, 32 + 4 * 5)[0] - 100
    path = write(content[:at] + content[at + 8 :])
    with pytest.raises(CrsError, match="damaged at trace 5 of 12.*the 4 whole traces"):
        read_traces(path)
    np.testing.assert_array_equal(read_traces(path, accept_truncated=True).data, COUNTS[:4] / 4)


def test_pointers_to_one_trace_do_not_multiply_it(write):
    content = record()
    with pytest.raises(CrsError, match="damaged at trace 1 of 12"):
        read_traces(write(content[:32] + content[32:36] * 12 + content[80:]))
