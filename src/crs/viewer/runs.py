"""Runs and previews that the page starts, and finished runs that are kept under a name."""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from crs.config import check_name
from crs.core.messages import CrsError
from crs.viewer.line import OpenLine
from crs.viewer.panels import Asked
from crs.workflow.params import named_files

KEPT = "kept"  # the folder of the kept runs, among the results
PREVIEW = ".preview"  # stands there as a run, under a name that no user's can have
MOST_BINS = 200  # of a preview, so that it takes seconds on any line
LINES_KEPT = 200  # of a run's output
GRACE = 20  # s that a cancelled run has to cancel its own jobs
Target = Literal["near_surface", "preprocess", "plan", "stack", "velocity", "all"]


class RunAsked(Asked):
    target: Target = "all"


class PreviewAsked(Asked):
    left: float
    right: float


class KeepAsked(Asked):
    name: str = Field(max_length=100)


class Runner:
    """One process at a time, with what it has said so far."""

    def __init__(self) -> None:
        self._process: subprocess.Popen | None = None
        self._reader = threading.Thread()
        self._said: deque[str] = deque(maxlen=LINES_KEPT)
        self._kind, self._was_cancelled = "", False
        self._number = 0

    def run(self, line: OpenLine, asked: RunAsked) -> dict[str, Any]:
        target = str(line.folder / "stack/plan.npz") if asked.target == "plan" else asked.target
        cores = ["--cores", str(line.cores)] if line.cores else []
        settings = [f"--set={each}" for each in line.settings]
        return self._start("run", ["crs", "run", str(line.path.absolute()), target, *cores, *settings])

    def preview(self, line: OpenLine, asked: PreviewAsked) -> dict[str, Any]:
        if line.config.is_volume:
            raise CrsError(
                "A preview is for lines. Try settings on part of a volume with `preprocess.select`."
            )
        middle, widest = (asked.left + asked.right) / 2, MOST_BINS * line.raw.geometry.grid.size_x
        piece = max(asked.left, middle - widest / 2), min(asked.right, middle + widest / 2)
        arguments = line.path.absolute(), line.folder / KEPT / PREVIEW, *piece, line.cores or 0
        return self._start("preview", ["crs.viewer.preview", *map(str, arguments), *line.settings])

    def cancel(self) -> dict[str, Any]:
        """As Ctrl-C does. What the run has finished stays."""
        if self._process and self._process.poll() is None:
            self._was_cancelled = True
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGINT)
        return self.status()

    def close(self) -> None:
        self.cancel()
        if self._reader.is_alive():
            self._reader.join(GRACE)

    def status(self) -> dict[str, Any]:
        """The process's `number` and `state`, the lines that it `said`, and the `share` of jobs started."""
        is_running, said = self._reader.is_alive(), list(self._said)
        if self._process is None or is_running:
            state = "running" if is_running else "idle"
        elif self._process.returncode:
            state = "cancelled" if self._was_cancelled else "failed"
        else:
            state = "done"
        counts = re.findall(r"^ *[\d:]+  \[(\d+)/(\d+)\]", "\n".join(said), re.M)
        share = int(counts[-1][0]) / int(counts[-1][1]) if counts else None
        return {"number": self._number, "kind": self._kind, "state": state, "said": said, "share": share}

    def _start(self, kind: str, command: list[str]) -> dict[str, Any]:
        if self._reader.is_alive():
            raise CrsError(f"A {self._kind} is under way. Wait for it, or cancel it.")
        self._kind, self._was_cancelled = kind, False
        self._number += 1
        self._said.clear()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", *command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,
        )
        self._reader = threading.Thread(target=self._listen, args=[self._process], daemon=True)
        self._reader.start()
        return self.status()

    def _listen(self, process: subprocess.Popen) -> None:
        assert process.stdout
        with process:
            for text in process.stdout:
                self._said.append(text.rstrip())


def kept_runs(line: OpenLine) -> list[str]:
    """By the time at which they were kept. The preview is among them if there is one."""
    folders = [path.parent for path in (line.folder / KEPT).glob("*/stack*.nc")]
    names = [folder.name for folder in sorted(folders, key=lambda folder: folder.stat().st_mtime)]
    return [name for name in dict.fromkeys(names) if name == PREVIEW or not name.startswith(".")]


def folder_of_run(line: OpenLine, name: str) -> Path:
    """The last run has no name."""
    if name and name not in kept_runs(line):
        raise CrsError(f"No run is kept as {name!r}.")
    return line.folder / KEPT / name if name else line.folder


def keep(line: OpenLine, asked: KeepAsked) -> dict[str, Any]:
    """Copy the last run's sections, tables and report, with today's config and the tables that it names."""
    try:
        folder = line.folder / KEPT / check_name(asked.name)
    except ValueError:
        raise CrsError("Give a name without / \\ { } < >, a leading dot or outer spaces.") from None
    if folder.exists():
        raise CrsError(f"A run is kept as {asked.name!r} already. Choose another name, or delete {folder}.")
    if not any(line.folder.glob("stack*.nc")):
        raise CrsError("There is no stack to keep yet.")
    scratch = folder.with_name(f".keeping-{os.urandom(4).hex()}")
    try:
        (scratch / "settings").mkdir(parents=True)
        for path in line.folder.iterdir():
            if path.suffix in (".nc", ".csv", ".json", ".html") and not path.name.startswith("."):
                shutil.copyfile(path, scratch / path.name)
        for path in (line.path, *named_files(line.config.model_dump(exclude={"input"}))):
            shutil.copyfile(path, scratch / "settings" / path.name)
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return {"runs": kept_runs(line)}
