"""What the server refuses, and what it writes."""

import json
import socket
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest
from workflow.harness import crs

from crs.modelling import tiny_line

KILL = {"shot": 1, "channel": 2, "action": "kill"}


@pytest.fixture
def ask(link, unedited):
    """Sends a request, in whose path TOKEN stands for the token. Returns the status and the JSON, if any."""
    address = urlsplit(link)

    def ask(path, body=None, **headers):
        connection = HTTPConnection("127.0.0.1", address.port)
        path = path if path.startswith("/") else f"/TOKEN/api/{path}"
        content = body if isinstance(body, str | None) else json.dumps(body)
        method, token = "GET" if body is None else "POST", address.query.removeprefix("token=")
        connection.request(
            method, path.replace("TOKEN", token), content, {"Content-Type": "application/json"} | headers
        )
        answer = connection.getresponse()
        is_json = answer.headers["content-type"] == "application/json"
        return answer.status, json.load(answer) if is_json else answer.read()

    return ask


def save(ask, kind, rows):
    return ask("edits", {"kind": kind, "rows": rows, "version": ask("state")[1]["edits"][kind]["version"]})


@pytest.mark.parametrize("path", ["/", "/?token=wrong", "/api/state", "/static/main.js", "/wrong/api/state"])
def test_nothing_is_served_without_the_token(ask, path):
    assert ask(path)[0] == 403


@pytest.mark.parametrize("header", [{"Host": "other.example"}, {"Origin": "http://other.example"}])
def test_another_host_or_origin_is_refused(ask, header):
    assert ask("/?token=TOKEN", **header)[0] == ask("cancel", {}, **header)[0] == 403


def test_a_forwarded_port_may_have_another_number(ask):
    assert ask("cancel", {}, Host="localhost:9000", Origin="http://localhost:9000")[0] == 200


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("gather?number=x", None, "`number`"),
        ("gather?shot=999", None, "no shot 999"),
        ("gather?colour=red", None, "`colour`"),
        ("gather?velocity=nan", None, "finite"),
        ("spectrum?traces=900,950&times=0,1", None, "no trace"),
        ("section?result=../../tiny", None, "no result"),
        ("section?run=..", None, "No run is kept"),
        ("section?variable=v0", None, "no section"),
        ("corrected?x=1&times=1,2&velocities=2000", None, "as many"),
        ("keep", {"name": "../up"}, "Give a name"),
        ("run", {"target": "--unlock"}, "`target`"),
        ("edits", "{", "no valid JSON"),
        ("edits", {"kind": "traces", "version": "", "rows": [{"note": 1}]}, "no column"),
    ],
)
def test_a_bad_request_gets_a_clear_error(ask, path, body, words):
    status, answer = ask(path, body)
    assert status == 400 and words in answer["error"]


def test_only_the_pages_own_files_are_served(ask):
    assert [ask(f"/TOKEN/static/{name}")[0] for name in ("main.js", "../server.py")] == [200, 404]


def test_a_table_that_the_run_would_refuse_is_not_saved(ask, folder, unedited):
    status, answer = save(ask, "traces", [KILL | {"action": "mend"}])
    assert status == 400 and "kill or reverse" in answer["error"]
    assert (folder / "tiny.yaml").read_bytes() == unedited and not list(folder.glob("*tiny_*"))


def test_a_users_own_table_gives_its_rows_and_is_left_alone(ask, folder, unedited):
    (folder / "mine.csv").write_text(mine := "time;velocity\n0.2;2000\n")
    (folder / "tiny.yaml").write_bytes(unedited + b"stack:\n  velocity_guide: mine.csv\n")
    rows = ask("state")[1]["edits"]["velocities"]["rows"]
    _, saved = save(ask, "velocities", [*rows, rows[0] | {"time": 0.4, "velocity": 2200}])
    assert [row["velocity"] for row in saved["rows"]] == [2000, 2200]
    assert saved["file"] == "tiny_velocities.csv" and (folder / "mine.csv").read_text() == mine


def test_remarks_in_a_table_of_edits_survive(ask, folder):
    save(ask, "traces", [KILL])
    path = folder / "tiny_traces.csv"
    path.write_text("# The cable was cut.\n" + path.read_text())
    assert save(ask, "traces", [KILL, KILL | {"channel": 3}])[0] == 200
    assert path.read_text().count("# The cable was cut.\n") == 1


def test_a_spectrum_peaks_at_the_wavelets_frequency_and_shows_the_trial_band(ask):
    raw, shown = ask("spectrum?number=5&traces=0,99&times=0,9&band=40,45,60,70")[1]["curves"]
    peaks = [curve["frequency"][np.argmax(curve["decibels"])] for curve in (raw, shown)]
    assert peaks[0] == pytest.approx(tiny_line().frequency, rel=0.3) and 40 < peaks[1] < 60


def test_a_port_in_use_is_explained(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        output = crs(folder, "view", "tiny.yaml", "--port", taken.getsockname()[1], fails=True)
    assert "Give another `--port`" in output
