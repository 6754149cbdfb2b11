"""What every script does around its few lines: threads, logging and plain errors."""

from __future__ import annotations

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from crs.formats.store import read_survey
from crs.messages import CrsError, log
from crs.parallel import Tile, set_threads
from crs.survey import Survey
from crs.workflow.params import unpack


class Job:
    """A script's view of its rule."""

    def __init__(self, snakemake: Any) -> None:
        self.input, self.output, self.params = snakemake.input, snakemake.output, snakemake.params
        self.wildcards = snakemake.wildcards
        self.config = unpack(self.params.settings)

    @property
    def tile(self) -> Tile:
        """From the wildcard `tile`, such as `2of8`."""
        number, total = map(int, self.wildcards.tile.split("of"))
        return Tile(number - 1, total)

    def survey(self) -> Survey:
        """From the inputs `samples` and `geometry`, with the input `statics` where the rule has one."""
        return read_survey(self.input.samples, self.input.geometry, self.input.get("statics") or None)


class _Notes(logging.Handler):
    """Collects warnings and derived values for the report."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: dict[str, Any] = {"warnings": [], "derived": {}}

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING:
            self.notes["warnings"].append(record.getMessage())
        if pair := getattr(record, "derived", None):
            self.notes["derived"][pair[0]] = pair[1]


@contextmanager
def job(snakemake: Any) -> Iterator[Job]:
    """Warnings and errors reach the terminal and the log; notes go to a `.json` file beside the log."""
    set_threads(snakemake.threads)
    log_file, notes, terminal = Path(snakemake.log[0]), _Notes(), logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    log.setLevel(logging.INFO)
    for handler in (logging.FileHandler(log_file, "w", "utf-8"), terminal, notes):
        handler.setFormatter(logging.Formatter("%(levelname)s: %(message)s"))
        log.addHandler(handler)
    try:
        yield Job(snakemake)
    except CrsError as error:
        log.error("%s", error)
        sys.exit(1)
    log_file.with_suffix(".json").write_text(json.dumps(notes.notes, default=lambda v: v.tolist()), "utf-8")
