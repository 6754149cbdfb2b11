"""A process that imports the libraries once, and forks itself for each local job.

Starting Python and importing takes longer than most jobs of a small line. `python -m crs.workflow.warm N`
reads requests from the socket with the descriptor N. Each is a script's path, with a socket for two answers:
that the job has started, and then the fields of its `Outcome`.
"""

import importlib
import io
import json
import os
import pkgutil
import runpy
import signal
import socket
import sys
import traceback
from contextlib import suppress
from typing import NamedTuple, NoReturn

import crs
from crs.workflow import QUIET_JOBS, REHEARSE, collect_rarely

READY = b"ready"
NICENESS = 5
LONGEST_PATH = 4096  # bytes
NOT_FOR_JOBS = ("crs.__main__", "crs.cli", "crs.modelling", "crs.viewer", "crs.workflow")
# What the jobs need beside the package, or import only when they get to it.
LIBRARIES = (
    "crs.workflow.stacking", "snakemake.iocontainers", "snakemake.logging", "h5netcdf",
    "matplotlib.backends.backend_agg", "scipy.interpolate", "scipy.ndimage", "scipy.spatial",
)  # fmt: skip


class Outcome(NamedTuple):
    status: int  # as of a shell command
    cpu_seconds: float
    peak_megabytes: float  # of the job's largest process

    @classmethod
    def of_child(cls, process: int) -> "Outcome":
        """Wait for it to end."""
        _, status, usage = os.wait4(process, 0)
        in_a_megabyte = 2**20 if sys.platform == "darwin" else 2**10
        cpu_seconds = usage.ru_utime + usage.ru_stime
        return cls(os.waitstatus_to_exitcode(status), cpu_seconds, usage.ru_maxrss / in_a_megabyte)


def serve(requests: socket.socket, rehearses: bool) -> None:
    """Serve until the scheduler closes its end. This process starts no thread, so it is safe to fork."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_rarely()
    _import_everything()
    if rehearses and os.fork() == 0:
        requests.close()
        _rehearse()
    _use_everything()
    collect_rarely()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that the system clears ended keepers away
    requests.send(READY)
    while True:
        path, descriptors, _, _ = socket.recv_fds(requests, LONGEST_PATH, 1)
        if not path:
            return
        with socket.socket(fileno=descriptors[0]) as answers:
            if os.fork() == 0:
                requests.close()
                _keep(os.fsdecode(path), answers)


def _import_everything() -> None:
    ours = [module.name for module in pkgutil.iter_modules(crs.__path__, "crs.")]
    for name in (name for name in ours if name not in NOT_FOR_JOBS):
        folders = getattr(importlib.import_module(name), "__path__", [])
        for module in pkgutil.walk_packages(folders, f"{name}."):
            importlib.import_module(module.name)
    for name in LIBRARIES:
        importlib.import_module(name)


def _use_everything() -> None:
    """The first use of each of these takes a tenth of a second, in which it looks for plugins or fonts."""
    import xarray as xr
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    from crs.plots.files import Plot, render

    rtsys.initialize(cpu_target.target_context)
    content = xr.Dataset({"stack": ("cmp", [0.0])}).to_netcdf(engine="h5netcdf")
    xr.load_dataset(io.BytesIO(content), engine="h5netcdf")
    render(Plot("", "Title", lambda ax: ax.imshow([[0]]), (2, 2)), "line")


def _rehearse() -> NoReturn:
    """Compile kernels at low priority until the run ends. If this fails, the jobs compile their own."""
    try:
        from crs.compute.parallel import end_with_parent
        from crs.workflow.rehearsal import rehearse_once

        os.nice(NICENESS)
        end_with_parent()
        rehearse_once()
    finally:
        os._exit(0)


def _keep(script: str, answers: socket.socket) -> NoReturn:
    """Start the job, and report its end even if it is killed."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        if (job := os.fork()) == 0:
            answers.close()
            os._exit(_run(script))
        answers.send(b"started\n")
        answers.send(f"{json.dumps(Outcome.of_child(job))}\n".encode())
    finally:
        os._exit(0)


def _run(script: str) -> int:
    """Run a script as `python script` would, and return its exit status."""
    if not os.environ.get(QUIET_JOBS):
        signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        return 1 if stop.code else 0
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


if __name__ == "__main__":
    with suppress(ConnectionError):  # the run may end before this process is ready
        serve(socket.socket(fileno=int(sys.argv[1])), REHEARSE in sys.argv)
    os._exit(0)
