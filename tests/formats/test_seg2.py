import struct

import numpy as np
import pytest
from formats.field_files import CLEAN, load, pairs, seg2

from crs.core.messages import CrsError
from crs.formats import read_traces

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
