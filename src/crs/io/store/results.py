"""A run's results, read when they are first needed."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from crs.config import Config
from crs.config.unused import idle_keys
from crs.core.survey import Survey
from crs.io.store.files import open_dataset, read_csv, read_dataset, read_parts, read_survey
from crs.io.store.intermediates import read_plan
from crs.io.store.stamps import Stamps, edit_warning
from crs.search.plan import SearchPlan

READERS = {".nc": read_dataset, ".csv": read_csv, ".npz": read_parts}
LARGE = 100e6  # bytes


class JobRecord(NamedTuple):
    """One job of the workflow. Paths are relative to the results folder."""

    rule: str
    log: str
    outputs: list[str]
    current: bool = True  # it has run, with today's settings and inputs


class Results:
    """The results of the current jobs. Other files in the folder are treated as absent."""

    def __init__(self, folder: Path, config: Config, jobs: Iterable[JobRecord], stamped: bool = True) -> None:
        """`stamped` is false if no stamps of this release show which config made the results."""
        self.stamped = stamped
        self.folder, self.config, self.jobs = folder, config, list(jobs)
        self.current = [job for job in self.jobs if job.current]
        self._files = {name for job in self.current for name in job.outputs if (folder / name).is_file()}
        self.partial = len(self.current) < len(self.jobs)
        self._read: dict[str, Any] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._files

    def __getitem__(self, name: str) -> Any:
        """Read a dataset, a table or a dictionary of parts, by the suffix. Return None if it is not current.

        Volumes and large sections are left on disk, because only parts of them are drawn at a time.
        """
        if name in self and name not in self._read:
            on_disk = name.endswith("3d.nc") or (name.endswith(".nc") and self.is_large(name))
            read = open_dataset if on_disk else READERS[Path(name).suffix]
            self._read[name] = read(self.folder / name)
        return self._read.get(name)

    def is_large(self, name: str) -> bool:
        return name in self and (self.folder / name).stat().st_size > LARGE

    def expects(self, name: str) -> bool:
        """Tell whether a complete run with these settings writes the file."""
        return any(name in job.outputs for job in self.jobs)

    def survey_in(self, subfolder: str) -> Survey | None:
        samples, geometry = f"{subfolder}/samples.npy", f"{subfolder}/geometry.npz"
        if samples not in self or geometry not in self:
            return None
        return read_survey(self.folder / samples, self.folder / geometry)

    @cached_property
    def survey(self) -> Survey | None:
        survey = self.survey_in("traces")
        return survey.with_statics(self["statics.csv"]) if survey and "statics.csv" in self else survey

    @property
    def frequency(self) -> float:
        """The dominant frequency that the stack and all after it work with. It needs the `survey`."""
        assert self.survey is not None
        return self.config.stack.frequency or self.survey.frequency

    @cached_property
    def plan(self) -> SearchPlan | None:
        return read_plan(self.folder / "stack/plan.npz") if "stack/plan.npz" in self else None

    @cached_property
    def notes(self) -> list[dict[str, Any]]:
        """What each current job warned of and derived."""
        notes = []
        for job in self.current:
            with suppress(OSError, ValueError):  # users may clear out the logs
                notes.append(json.loads((self.folder / job.log).with_suffix(".json").read_text("utf-8")))
        return notes

    @property
    def warnings(self) -> list[str]:
        stamps = Stamps(self.folder)
        edits = [edit_warning(self.folder / name) for name in sorted(self._files) if stamps.edited(name)]
        of_jobs = [warning for notes in self.notes for warning in notes["warnings"]]
        return list(dict.fromkeys([*edits, *idle_keys(self.config), *of_jobs]))

    @property
    def derived(self) -> dict[str, Any]:
        return {key: value for notes in self.notes for key, value in notes["derived"].items()}

    def failures(self) -> dict[str, str]:
        """Return the latest logged error of each rule that still has work to do."""
        found = {}
        for rule in dict.fromkeys(job.rule for job in self.jobs if not job.current):
            logs = sorted(self.folder.glob(f"logs/{rule}[._]*log"), key=lambda path: path.stat().st_mtime)
            with suppress(OSError, IndexError):
                text = logs[-1].read_text("utf-8", "replace")
                found[rule] = re.split(r"^ERROR: ", text, flags=re.M)[1].strip()
        return found

    def what_is_left(self) -> str:
        """Say why a run is partial. A user who asked for one target has done nothing wrong."""
        pending = [job for job in self.jobs if not job.current]
        if self.failures():
            return "The run is not finished: it stopped at an error."
        if any((self.folder / name).exists() for job in pending for name in job.outputs):
            return "The run is not finished: some results are out of date with the config or the data."
        return "The stages that were run are up to date, and the others are left out."

    def timings(self) -> pd.DataFrame:
        """Return `jobs`, summed `seconds` and peak `megabytes` by rule, in the order in which they ran."""
        rows = []
        for job in self.current:
            path = self.folder / "benchmarks" / Path(job.log).with_suffix(".tsv").name
            with suppress(OSError, ValueError, LookupError):
                row = pd.read_csv(path, sep="\t", na_values=["-"]).iloc[-1]
                rows.append((path.stat().st_mtime, job.rule, float(row["s"]), float(row["max_rss"])))
        table = pd.DataFrame(sorted(rows), columns=["ended", "rule", "seconds", "megabytes"])
        return table.groupby("rule", sort=False).agg(
            jobs=("seconds", "size"), seconds=("seconds", "sum"), megabytes=("megabytes", "max")
        )
