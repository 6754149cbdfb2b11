"""What every script does around its few lines: threads, logging, stamps and plain errors."""

from __future__ import annotations

import errno
import json
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import psutil

from crs.compute.parallel import Tile, set_threads
from crs.core.messages import CrsError, log
from crs.core.survey import Survey
from crs.io.store.files import atomic, read_dataset, read_survey, release_samples
from crs.io.store.stamps import Stamps
from crs.workflow import QUIET_JOBS, SCHEDULER, collect_rarely
from crs.workflow.freshness import Provenance
from crs.workflow.params import unpack

if TYPE_CHECKING:
    import xarray as xr

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
HEAVY = 800e6  # bytes, from which a job gives back the samples that it has read


class Job:
    """A script's view of its rule."""

    def __init__(self, snakemake: Any) -> None:
        self.input, self.output, self.params = snakemake.input, snakemake.output, snakemake.params
        self.wildcards = snakemake.wildcards
        self.config = unpack(self.params.settings)

    @property
    def tile(self) -> Tile:
        """The tile that the wildcard names, such as `2of8`. A rule without one has the whole survey."""
        number, total = map(int, self.wildcards.get("tile", "1of1").split("of"))
        return Tile(number - 1, total)

    def survey(self) -> Survey:
        """Read the inputs `samples` and `geometry`, and `statics` where the rule has them."""
        return read_survey(self.input.samples, self.input.geometry, self.input.get("statics") or None)

    def dataset(self, name: str) -> xr.Dataset | None:
        """Read the input of this name, if the rule has one with this config."""
        return read_dataset(self.input[name]) if self.input.get(name) else None


class _Notes(logging.Handler):
    """Collects warnings and derived values for the report."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: dict[str, Any] = {"warnings": [], "derived": {}, "doubts": []}

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING:
            self.notes["warnings"].append(record.getMessage())
        if doubt := getattr(record, "doubt", None):
            self.notes["doubts"].append(doubt)
        if pair := getattr(record, "derived", None):
            self.notes["derived"][pair[0]] = pair[1]


@contextmanager
def job(snakemake: Any) -> Iterator[Job]:
    """Warnings and errors reach the terminal and the log; notes go to a `.json` file beside the log."""
    set_threads(snakemake.threads)
    collect_rarely()
    log_file, notes = Path(snakemake.log[0]), _Notes()
    scheduler = int(os.environ.get(SCHEDULER) or os.getppid())
    threading.Thread(target=_live_with, args=[scheduler, log_file], daemon=True).start()
    try:
        log_file.with_suffix(".json").unlink(missing_ok=True)
        _start_logging(log_file, notes)
        with _stamped(snakemake):
            yield Job(snakemake)
        with atomic(log_file.with_suffix(".json")) as scratch:
            scratch.write_text(json.dumps(notes.notes, default=lambda value: value.tolist()), "utf-8")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        if not isinstance(error, CrsError):
            log.info("The job stopped here.", exc_info=True)
        log.error("%s", _describe(error, log_file))
        sys.exit(1)


@contextmanager
def _stamped(snakemake: Any) -> Iterator[None]:
    """Stamp the results of a job that ends well.

    If one of its files changed under it, what it read is unknown, and the results get no stamp.
    """
    stamps = Stamps(Path(snakemake.params.settings["folder"]))
    provenance = Provenance(stamps, dict(snakemake.params.items()), snakemake.input, snakemake.output)
    provenance.remove_stamps()
    at_start = provenance.settings(), provenance.checksums()
    stamps.keep_checksums()
    yield
    if (provenance.settings(), provenance.checksums()) == at_start:
        provenance.write_stamps(snakemake.rule)


def _start_logging(log_file: Path, notes: _Notes) -> None:
    logging.raiseExceptions = False  # a full disk must not add a traceback for each line of the log
    file = logging.FileHandler(log_file, "w", "utf-8", errors="backslashreplace")
    terminal = logging.NullHandler() if os.environ.get(QUIET_JOBS) else logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    logging.captureWarnings(True)
    for handler in (file, terminal):
        handler.setFormatter(logging.Formatter("%(levelname)s: %(message)s"))
        logging.getLogger().addHandler(handler)


def _describe(error: Exception, log_file: Path) -> str:
    if isinstance(error, CrsError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The job ran out of memory. Raise `compute.tiles`, or use fewer `--cores`."
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return (
            f"There is no room for the results in {Path.cwd()}: {os.strerror(error.errno)}. Free some space."
        )
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    cause = str(error).strip().partition("\n")[0]
    return (
        f"This is a bug in crs-imaging: {type(error).__name__}: {cause}. Please report it, with {log_file}."
    )


def _live_with(scheduler: int, log_file: Path) -> None:
    """Touch the log as a sign of life, keep the memory down, and end with the scheduler.

    If only the scheduler is killed, its jobs must not work on beside those of the next run.
    """
    while _descends_from(scheduler):
        with suppress(OSError):
            os.utime(log_file)
        if psutil.Process().memory_info().rss > HEAVY:
            release_samples()
        time.sleep(1)
    os._exit(1)


def _descends_from(ancestor: int) -> bool:
    """Look through all ancestors, because a shell may stand between the two and outlive the scheduler."""
    try:
        process: psutil.Process | None = psutil.Process()
        while process is not None and process.pid != ancestor:
            process = process.parent()
    except psutil.Error:
        return False
    return process is not None
