"""Shot records from the continuous recordings of nodes."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymseed import DataEncoding, MS3TraceList
from segd_files import node_file
from workflow.harness import write_line

from crs import read_traces
from crs.config.geometry import GeometryConfig
from crs.config.input import InputConfig
from crs.core.messages import CrsError
from crs.io.tables.shot_times import read_shot_times
from crs.io.traces.ingest import ingest, read_index, write_index
from crs.modelling import tiny_line

BEGIN = pd.Timestamp("2024-05-08 20:06:00Z")
INTERVAL = 0.002
KINDS = ["fairfield", "smartsolo", "miniseed2", "miniseed3"]


def ground(seconds):
    return np.sin(2 * np.pi * 23 * seconds) + 0.5 * np.cos(2 * np.pi * 61.7 * seconds)


def write_node(folder, kind, samples, station=101, serial=9001, start=0.0, interval=INTERVAL, letter="Z"):
    path, first = folder / f"{serial}.{start:g}.{letter}.node", BEGIN.value + round(1e9 * start)
    if kind.startswith("miniseed"):
        traces = MS3TraceList()
        name = f"FDSN:XX_{station}__D_P_{letter}"
        traces.add_data(name, np.asarray(samples, np.float32), "f", 1 / interval, starttime=first)
        traces.to_file(
            path, format_version=int(kind[-1]), max_record_length=512, encoding=DataEncoding.FLOAT32
        )
    else:
        times = range(0, len(samples), 251)
        segments = [(first // 1000 + round(1e6 * at * interval), samples[at : at + 251]) for at in times]
        path.write_bytes(node_file(kind, segments, interval, serial, station))
    return path


def write_times(folder, seconds):
    rows = [
        f"{shot},{(BEGIN + pd.Timedelta(seconds=each)).isoformat()}\n" for shot, each in enumerate(seconds, 1)
    ]
    (folder / "times.csv").write_text("shot,time\n" + "".join(rows))
    return folder / "times.csv"


def recorded(first, last):
    return ground(np.arange(round(first / INTERVAL), round(last / INTERVAL)) * INTERVAL)


@pytest.mark.parametrize("kind", KINDS)
def test_records_are_cut_to_a_fraction_of_a_sample_across_segments_and_files(tmp_path, kind):
    files = [write_node(tmp_path, kind, recorded(start, start + 3), start=start) for start in (0, 3)]
    files.append(write_node(tmp_path, "smartsolo", np.ones(3000), letter="E"))
    fired = [0.4007, 2.7513, 4.0]
    traces = read_traces(files, shot_times=write_times(tmp_path, fired), record_length=1, start_time=-0.1)
    assert traces.headers["shot"].tolist() == [1, 2, 3] and set(traces.headers["node_station"]) == {101}
    assert traces.time[[0, -1]] == pytest.approx([-0.1, 0.9])
    np.testing.assert_allclose(traces.data, ground(np.add.outer(fired, traces.time)), atol=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_without_shot_times_a_file_is_read_as_recorded_but_not_processed(tmp_path, kind):
    path = write_node(tmp_path, kind, samples := recorded(0, 1.004))
    traces = read_traces(path)
    np.testing.assert_allclose(traces.data.ravel(), samples, atol=1e-6)
    assert traces.headers["recorded"][0] == BEGIN.tz_localize(None)
    with pytest.raises(CrsError, match="continuous recording.*input.shot_times"):
        ingest(InputConfig(path=path), GeometryConfig())


def test_gaps_and_unheard_shots_are_named(tmp_path, caplog):
    files = [write_node(tmp_path, "fairfield", recorded(start, start + 2), start=start) for start in (0, 2.5)]
    traces = read_traces(files, shot_times=write_times(tmp_path, [1.8001, 60]), record_length=1)
    assert not traces.data[0, 102:348].any() and traces.data[0, 352:].all()
    assert "gap in 1 traces" in caplog.text and "no node was recording at 1 of the shots" in caplog.text
    with pytest.raises(CrsError, match="22:06:00 UTC.*recorded from 2024-05-08 20:06:00.*input.clock"):
        read_traces(files, shot_times=write_times(tmp_path, [7200]), record_length=1)


def test_a_table_says_where_nodes_stood_and_when(tmp_path):
    files = [write_node(tmp_path, "smartsolo", recorded(0, 4), 1, serial) for serial in (9001, 9002)]
    keys = {"shot_times": write_times(tmp_path, [0.5, 3]), "record_length": 0.2}
    with pytest.raises(CrsError, match="two nodes at one station.*input.nodes"):
        read_traces(files, **keys)
    moved = "2024-05-08 20:06:02"
    (tmp_path / "nodes.csv").write_text(
        f"serial,station,start,end\n9001,5,,{moved}\n9001,7,{moved},\n9 002.0,6,,\n"
    )
    headers = read_traces(files, nodes=tmp_path / "nodes.csv", clock="utc", **keys).headers
    assert headers["node_station"].tolist() == [5, 6, 6, 7]
    assert headers["node"].tolist() == ["9001", "9002", "9002", "9001"]


@pytest.mark.parametrize(
    ("table", "clock"),
    [
        ("shot,time\n1,2024-05-08T22:06:00.25+02:00", None),
        ("shot,time (UTC)\n1,2024/05/08 20:06:00.25", None),
        ("shot;date;time\n1;2024-05-08;22:06:00,25", "Europe/Vienna"),
        ("shot,time\n1,2024-05-08 14:36:00.25", "UTC-5:30"),
        ("shot,time\n1,2024-05-08 20:06:18.25", "gps"),
        ("shot,gps_time\n1,1399233978.25", None),
        ("shot,time\n1,1715198760.25", "utc"),
    ],
)
def test_every_clock_gives_the_same_instant(write, table, clock):
    assert read_shot_times(write(table, "times.csv"), clock)["time"].item() == BEGIN.value + 250_000_000


@pytest.mark.parametrize(
    ("time", "clock", "words"),
    [
        ("2024-05-08 20:06:00", None, "input.clock"),
        ("05/08/2024 20:06:00", "utc", "year first"),
        ("2024-13-08 20:06:00", "utc", "no date"),
        ("2024-10-27 02:30:00", "Europe/Vienna", "summer time"),
    ],
)
def test_a_time_is_never_guessed(write, time, clock, words):
    with pytest.raises(CrsError, match=f"times.csv, line 2.*{words}"):
        read_shot_times(write(f"shot,time\n1,{time}", "times.csv"), clock)


@pytest.mark.parametrize("kind", ["smartsolo", "miniseed3"])
def test_memory_does_not_grow_with_the_recording(tmp_path, kind):
    peaks = []
    for seconds in (5, 5, 400):  # the first run imports
        path, times = write_node(tmp_path, kind, recorded(0, seconds)), write_times(tmp_path, [1])
        tracemalloc.start()
        read_traces(path, shot_times=times, record_length=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        path.unlink()
    assert peaks[2] < peaks[1] + 50_000


@settings(max_examples=60)
@given(kind=st.sampled_from(KINDS), place=st.integers(0, 2600), value=st.none() | st.integers(0, 255))
def test_a_cut_or_a_wrong_byte_gives_an_error_or_a_record(tmp_path_factory, kind, place, value):
    folder = tmp_path_factory.mktemp("damaged")
    content = (path := write_node(folder, kind, recorded(0, 1.5))).read_bytes()
    path.write_bytes(content[:place] + (b"" if value is None else bytes([value]) + content[place + 1 :]))
    try:
        data = read_traces(path, shot_times=write_times(folder, [0.1]), record_length=0.2).data[0]
    except CrsError as error:
        assert path.name in str(error)
    else:
        assert value is not None or np.allclose(data[data != 0], recorded(0.1, 0.302)[data != 0], atol=1e-5)


def test_a_line_as_nodes_has_the_traces_and_the_geometry_of_its_segy(tmp_path):
    line = tiny_line()
    data, headers = line.samples(), line.headers()
    headers["station"] = 100 + headers.groupby("receiver_easting").ngroup()
    for station, traces in headers.groupby("station"):
        recording = np.zeros((headers["shot"].max(), data.shape[1] + 40))
        recording[traces["shot"] - 1, : data.shape[1]] = data[traces.index]
        write_node(tmp_path, KINDS[station % 4], recording.ravel(), station, station, interval=line.interval)
    write_times(tmp_path, line.interval * recording.shape[1] * np.arange(len(recording)))
    for kind, key in (("source", "shot"), ("receiver", "station")):
        places = {axis: (f"{kind}_{axis}", "first") for axis in ("easting", "northing", "elevation")}
        ends = (
            {"first_receiver": ("station", "min"), "last_receiver": ("station", "max")}
            if key == "shot"
            else {}
        )
        headers.groupby(key).agg(**places, **ends).round(2).to_csv(tmp_path / f"{kind}s.csv")
    files = InputConfig(
        path=tmp_path / "*.node", shot_times=tmp_path / "times.csv", record_length=line.duration
    )
    tables = GeometryConfig(shots=tmp_path / "sources.csv", receivers=tmp_path / "receivers.csv")
    write_index(tmp_path / "index.npz", *ingest(files, tables))
    recording, ours = read_index(tmp_path / "index.npz", files)
    ours = ours._replace(
        traces=ours.traces[ours.traces["half_offset"].abs() > 1]
    )  # the line has no zero offset

    write_line(tmp_path / "line.sgy", line)
    theirs = ingest(InputConfig(path=tmp_path / "line.sgy"), GeometryConfig())[1]
    columns = ["shot", "cmp", "x", "half_offset", "source_elevation", "receiver_elevation"]
    np.testing.assert_allclose(ours.traces[columns], theirs.traces[columns], atol=0.02)
    np.testing.assert_allclose(
        recording.read(ours.traces["row"].to_numpy())[:, : data.shape[1]], data, atol=1e-5
    )
