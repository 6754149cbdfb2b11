"""Starts the jobs' scripts: forked by `crs.workflow.warm` where that pays, or else each in a new Python."""

import atexit
import json
import os
import select
import socket
import subprocess
import sys
import time
from contextlib import suppress

from crs.workflow import QUIET_JOBS, REHEARSE, SCHEDULER
from crs.workflow.warm import Outcome

SWITCH = "CRS_COLD_JOBS"  # if it is set, every job starts its own Python
FEWEST_JOBS = 5  # importing everything takes as long as starting so many
WHOLE_RUN = 20  # jobs: with fewer, most kernels would be compiled in vain
LOST = Outcome(1, 0.0, 0.0)  # of a job whose keeper was killed
# A sum that BLAS shares between threads depends on their number.
BLAS_THREADS = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]


class Starter:
    """Runs scripts for this process, from any thread."""

    def __init__(self) -> None:
        self._requests: socket.socket | None = None

    def warm_up(self, jobs: int, may_rehearse: bool) -> None:
        """Start the warm process, if it pays for so many jobs. macOS's libraries do not survive a fork."""
        if sys.platform != "linux" or jobs < FEWEST_JOBS or os.environ.get(SWITCH):
            return
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        command = [sys.executable, "-P", "-m", "crs.workflow.warm", str(theirs.fileno())]
        if may_rehearse and jobs >= WHOLE_RUN:
            command.append(REHEARSE)
        with theirs:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, env=_variables(), pass_fds=[theirs.fileno()]
            )
        atexit.register(process.kill)

    def run(self, script: str) -> tuple[Outcome, float]:
        """Return how the script ended, and after how many seconds."""
        started = time.monotonic()
        outcome = self._forked(script) or _in_new_python(script)
        return outcome, time.monotonic() - started

    def _forked(self, script: str) -> Outcome | None:
        """Return None if the warm process is not ready yet, or has died."""
        # Its one word is never taken out, so the socket stays readable.
        if self._requests is None or not select.select([self._requests], [], [], 0)[0]:
            return None
        ours, theirs = socket.socketpair()
        with ours, ours.makefile() as answers:
            with theirs, suppress(ConnectionError):
                socket.send_fds(self._requests, [os.fsencode(script)], [theirs.fileno()])
            if not answers.readline():
                return None
            answer = answers.readline()
        return Outcome(*json.loads(answer)) if answer else LOST


def _in_new_python(script: str) -> Outcome:
    command = [sys.executable, script]
    if os.environ.get(QUIET_JOBS):  # `crs run` ends its jobs on Ctrl-C itself, so they print no traceback
        command = ["sh", "-c", "trap '' INT; exec \"$@\"", "sh", *command]
    try:
        return Outcome.of_child(os.posix_spawnp(command[0], command, _variables()))
    except ChildProcessError:
        return LOST


def _variables() -> dict[str, str]:
    return {**os.environ, SCHEDULER: str(os.getpid()), **dict.fromkeys(BLAS_THREADS, "1")}
