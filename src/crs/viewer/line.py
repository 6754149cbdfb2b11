"""The line that is open: its config, its field files and its results, each read again when it changes."""

import json
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from crs import pipeline
from crs.config import Config
from crs.config.load import load_config, overrides
from crs.config.preprocess import PreprocessConfig
from crs.core.messages import CrsError
from crs.core.survey import Survey
from crs.io.store.files import read_csv, read_survey
from crs.io.store.intermediates import read_plan
from crs.io.store.stamps import Stamps
from crs.io.traces.ingest import Index, read_index, read_tables
from crs.preprocess import selection
from crs.preprocess.flow import Flow, Tables, make_flow
from crs.search.plan import SearchPlan
from crs.workflow.freshness import Provenance
from crs.workflow.params import named_files, pack

Value = TypeVar("Value")


class NotMade(CrsError):
    """A result is missing, and a run of this `target` would make it."""

    def __init__(self, what: str, target: str) -> None:
        super().__init__(f"There {what} yet.")
        self.target = target


def signature(*paths: Path) -> tuple:
    """What changes when one of the files is written or deleted."""
    states = (path.stat() if path.is_file() else None for path in paths)
    return tuple(each and (each.st_ino, each.st_size, each.st_mtime_ns) for each in states)


class OpenLine:
    """Use it from one thread at a time."""

    def __init__(self, path: Path, settings: list[str], cores: int | None = None) -> None:
        """`settings` are those of `--set`. They and the `cores` hold for the runs that the viewer starts."""
        self.path, self.settings, self.cores = path, settings, cores
        self._held: dict[str, tuple[Hashable, Any]] = {}

    def held(self, name: str, key: Hashable, make: Callable[[], Value]) -> Value:
        """Return what `make` gave the last time, unless the `key` is now another."""
        if name not in self._held or self._held[name][0] != key:
            self._held.pop(name, None)
            self._held[name] = key, make()
        return self._held[name][1]

    @property
    def config(self) -> Config:
        return self.held(
            "config", signature(self.path), lambda: load_config(self.path, overrides=overrides(self.settings))
        )

    @property
    def folder(self) -> Path:
        return Path("results", self.config.name)

    def is_current(self, result: str) -> bool:
        """Tell whether a result has a stamp of today's settings. Those of earlier steps do not count."""
        config = self.config
        stamps = self.held("stamps", self.folder, lambda: Stamps(self.folder))
        stamp = stamps.read(result)
        if stamp is None or not (self.folder / result).is_file():
            return False
        packed = pack(config, self.folder, 0, *Config.model_fields)
        today = Provenance(stamps, {"settings": packed}, [], []).settings()
        sections = {key.partition(".")[0] for key in today} - {"version"}
        return all(
            today.get(key) == value
            for key, value in stamp.settings.items()
            if key.partition(".")[0] in sections
        )

    # The field files

    @property
    def index(self) -> Index:
        config = self.config
        files = named_files(config.model_dump(include={"input", "geometry"}))
        key = config.input, config.geometry, config.preprocess.correlate, signature(*files)

        def read() -> Index:
            if self.is_current("traces/headers.npz") and not config.preprocess.pilot_channel():
                return read_index(self.folder / "traces/headers.npz", config.input)
            return pipeline.index_of(config)

        return self.held("index", repr(key), read)

    @property
    def raw(self) -> Flow:
        """All traces as they were recorded, but correlated and resampled if the config asks for that."""
        index, asked = self.index, self.config.preprocess
        steps = PreprocessConfig(correlate=asked.correlate, resample=asked.resample, repair=False)
        return self.held("raw", (id(index), repr(steps)), lambda: make_flow(*index, steps, Tables(), None))

    @property
    def marks(self) -> pd.DataFrame:
        """By raw trace: whether the config's own keys leave it out, and whether they reverse it."""
        geometry, asked = self.raw.geometry, self.config.preprocess

        def find() -> pd.DataFrame:
            tables = read_tables(PreprocessConfig(kill=asked.kill, reverse=asked.reverse), np.inf)
            kill = selection.listed(geometry, asked.kill if tables.kill is None else tables.kill, "kill")
            reverse = asked.reverse if tables.reverse is None else tables.reverse
            return pd.DataFrame(
                {
                    "left_out": kill | ~selection.chosen(geometry, asked.select),
                    "reverse": selection.listed(geometry, reverse, "reverse"),
                }
            )

        files = [each for each in (asked.kill, asked.reverse) if isinstance(each, Path)]
        key = id(geometry), repr((asked.select, asked.kill, asked.reverse)), signature(*files)
        return self.held("marks", key, find)

    # The results

    def table(self, result: str) -> pd.DataFrame | None:
        path = self.folder / result
        return self.held(result, signature(path), lambda: read_csv(path) if path.is_file() else None)

    def survey(self, as_stacked: bool = False) -> Survey:
        """The last run's preprocessed traces. `as_stacked` adds its residual statics and multiple removal."""
        samples, geometry, statics, cleaned = (
            self.folder / name
            for name in ("traces/samples.npy", "traces/geometry.npz", "statics.csv", "multiples/samples.npy")
        )
        if not samples.is_file() or not geometry.is_file():
            raise NotMade("are no preprocessed traces", "preprocess")

        def read() -> Survey:
            survey = read_survey(samples, geometry)
            if as_stacked and self.config.multiples.rounds and self.follows(cleaned, geometry):
                survey = read_survey(cleaned, geometry)
            return (
                survey.with_statics(read_csv(statics))
                if as_stacked and self.follows(statics, geometry)
                else survey
            )

        files = (samples, geometry, statics, cleaned) if as_stacked else (samples, geometry)
        return self.held(f"survey {as_stacked}", (signature(*files), self.config.multiples.rounds), read)

    def follows(self, result: Path, source: Path) -> bool:
        """Tell whether a result was made from the `source` as it now is. Midway through a run, it was not."""
        stamps = self.held("stamps", self.folder, lambda: Stamps(self.folder))
        stamp = stamps.read(stamps.name(result)) if result.is_file() else None
        return stamp is not None and stamp.inputs.get(stamps.name(source)) == stamps.checksum(source)

    @property
    def plan(self) -> SearchPlan:
        path = self.folder / "stack/plan.npz"
        if not self.follows(path, self.folder / "traces/geometry.npz"):
            raise NotMade("is no floating datum", "plan")
        return self.held("plan", signature(path), lambda: read_plan(path))


def read_summary(folder: Path) -> dict[str, Any]:
    """Return nothing for a run that is not finished, or whose summary was damaged."""
    try:
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}
