"""The process that forks the jobs, and its rehearsal of the kernels."""

import json
import socket
import subprocess
import sys

import pytest

from crs.workflow import rehearsal
from crs.workflow.warm import READY, Outcome

SCRIPTS = {
    "import sys; assert 'numba' in sys.modules and __name__ == '__main__'": 0,
    "import crs; crs.changed = True": 0,
    "import crs; assert not hasattr(crs, 'changed')": 0,
    "raise SystemExit('A fault')": 1,
    "1 / 0": 1,
    "import os; os.kill(os.getpid(), 9)": -9,
}


def outcome_of(requests, script):
    ours, theirs = socket.socketpair()
    with ours, theirs, ours.makefile() as answers:
        socket.send_fds(requests, [bytes(script)], [theirs.fileno()])
        assert answers.readline()
        return Outcome(*json.loads(answers.readline()))


@pytest.mark.skipif(sys.platform != "linux", reason="Jobs are forked only on Linux")
def test_forked_jobs_start_warm_share_nothing_and_report_their_end(tmp_path):
    requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    command = [sys.executable, "-m", "crs.workflow.warm", str(theirs.fileno())]
    with theirs:
        server = subprocess.Popen(command, pass_fds=[theirs.fileno()])
    with requests:
        assert requests.recv(16) == READY
        for text, status in SCRIPTS.items():
            (tmp_path / "job.py").write_text(text)
            outcome = outcome_of(requests, tmp_path / "job.py")
            assert outcome.status == status, text
        (tmp_path / "job.py").write_text("len(b'x' * 200 * 2**20)")
        brief_peak = outcome_of(requests, tmp_path / "job.py").peak_megabytes - outcome.peak_megabytes
        assert brief_peak == pytest.approx(200, abs=20)
    assert server.wait(timeout=60) == 0


def test_the_rehearsal_reaches_the_last_stage(monkeypatch):
    """In a run it fails without a word, and first runs would only get slower."""
    images, migrate = [], rehearsal.pipeline.time_migration
    monkeypatch.setattr(rehearsal.pipeline, "time_migration", lambda *inputs: images.append(migrate(*inputs)))
    rehearsal.rehearse()
    assert images[0]["image"].values.any()
