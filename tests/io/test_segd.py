"""SEG-D shot records."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from segd_files import shot_record

from crs import read_traces
from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.core.messages import CrsError, held_messages
from crs.io.traces.ingest import ingest

DATA = np.random.default_rng(0).integers(-(2**22), 2**22, (5, 41))


@pytest.mark.parametrize("revision", [1, 2, 3])
@pytest.mark.parametrize("code", ["8036", "8038", "8058", "8080", "9036", "9058"])
def test_samples_are_descaled_and_channels_count_on_from_set_to_set(write, revision, code):
    traces = read_traces(write(shot_record(DATA, 12345, revision, code, exponent=-11.75, pilot=DATA[0])))
    np.testing.assert_allclose(traces.data[1:], DATA * 2**-11.75, rtol=1e-6)
    assert traces.time[:2] == pytest.approx([0, 0.002]) and set(traces.headers["shot"]) == {12345}
    assert traces.headers["channel"].tolist() == [1, 1, 2, 3, 4, 5]
    assert traces.headers["trace_type"].tolist() == [6, 1, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("code", "digits", "values"),
    [
        ("8015", "012f 4000 bfff 2000 0001", [0.5, -1, 1, 1]),
        ("8022", "08 18 97 00", [0.5, 2, -2, 0]),
        ("8024", "0800 7800 97ff 0000", [0.5, 8192, -2, 0]),
        ("8042", "10 30 b0 00", [0.5, 8, -8, 0]),
        ("8044", "1000 7000 b000 0000", [0.5, 2048, -8, 0]),
        ("8048", "40800000 41100000 c2100000 00000000", [0.5, 1, -16, 0]),
    ],
)
def test_gain_ranged_formats_have_the_standards_values(write, code, digits, values):
    assert (
        read_traces(write(shot_record([bytes.fromhex(digits)] * 2, code=code))).data.tolist() == [values] * 2
    )


@pytest.mark.parametrize("samples", [40, 41])
def test_without_extensions_the_last_sample_may_lie_at_the_end_time_or_before_it(write, samples):
    path = write(shot_record(DATA[:, :samples], extensions=0) * 2)
    assert np.array_equal(read_traces(path).data, np.tile(DATA[:, :samples], (2, 1)))


@pytest.mark.parametrize("revision", [2, 3])
def test_a_tape_of_records_gives_the_geometry_of_its_headers(write, revision):
    receivers = [[500_000 + 20 * n, 4e6, 100 + n] for n in range(5)]
    records = [
        shot_record(DATA, shot, revision, places=[[499_990 + 20 * shot, 4e6, 100], *receivers], pilot=DATA[0])
        for shot in (1, 2, 3)
    ]
    path = write(b"   1SD2.1RECORD".ljust(128) + b"".join(records))
    traces, stations, _ = ingest(InputConfig(path=path), GeometryConfig())[1]
    assert traces["shot"].tolist() == [1] * 5 + [2] * 5 + [3] * 5
    assert (2 * traces["half_offset"][:5]).tolist() == pytest.approx([-10, 10, 30, 50, 70])
    assert stations["elevation"].max() == 104


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        (2, 0x00, "multiplexed SEG-D \\(format 0058"),
        (42, 4, "revision 4"),
        (92, 1, "extended recording mode"),
    ],
)
def test_a_variant_that_is_not_read_is_named(write, place, value, words):
    content = bytearray(shot_record(DATA, revision=3))
    content[place] = value
    with pytest.raises(CrsError, match=words):
        read_traces(write(bytes(content)))


@settings(max_examples=60)
@given(revision=st.sampled_from([2, 3]), share=st.floats(0, 0.999), lost=st.sampled_from([1, 4, 100, 10**6]))
def test_lost_bytes_give_an_error_or_only_true_traces(tmp_path_factory, revision, share, lost):
    whole, path = (
        shot_record(DATA, 1, revision) + shot_record(DATA, 2, revision),
        tmp_path_factory.getbasetemp(),
    )
    place = int(share * len(whole))
    (path := path / "lost.segd").write_bytes(whole[:place] + whole[place + lost :])
    try:
        with held_messages() as held:
            data = read_traces(path, accept_truncated=True).data
    except CrsError as error:
        assert "lost.segd" in str(error)
    else:
        assert np.array_equal(data, np.tile(DATA, (2, 1))[: len(data)])
        assert held.warnings or place == len(whole) // 2


@settings(max_examples=150)
@given(
    revision=st.sampled_from([2, 3]),
    changes=st.dictionaries(st.integers(0, 1400), st.integers(0, 255), max_size=4),
)
def test_wrong_header_bytes_give_an_error_or_traces(tmp_path_factory, revision, changes):
    content, path = bytearray(shot_record(DATA, 1, revision)), tmp_path_factory.getbasetemp() / "wrong.segd"
    for place, value in changes.items():
        content[place if place > 1200 else place % 200] = value
    path.write_bytes(content)
    try:
        assert read_traces(path).data.size <= 100 * DATA.size
    except CrsError as error:
        assert "wrong.segd" in str(error)


@pytest.mark.parametrize(("measured", "easting"), [(700.0, 700), (np.inf, 600)])
def test_a_measured_source_position_comes_before_the_planned_one(write, measured, easting):
    record = shot_record(DATA, revision=3, sources=[[600, 0, 0], [measured, 0, 0]])
    assert set(read_traces(write(record)).headers["source_easting"]) == {easting}
