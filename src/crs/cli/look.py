"""A first look at field files, which `crs inspect` and `crs init` share."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

from crs.config import Config
from crs.config.load import check_config, load_config, merged
from crs.config.preprocess import PreprocessConfig
from crs.core.messages import CrsError, log
from crs.core.survey import absolute_offset
from crs.formats.ingest import find_geometry
from crs.formats.recording import Recording, input_config, scan
from crs.geometry.binning import Geometry
from crs.geometry.line import NotALine
from crs.near_surface.section import ASSUMED_VELOCITY
from crs.preprocess import flow, steps
from crs.preprocess.recipe import Tables, make_recipe

SHOTS, TRACES, SAMPLES = 24, 2000, 4_000_000  # at most, in the sample


@dataclass(frozen=True)
class Sample:
    """Live traces from all over the survey, correlated if the config says so, and otherwise raw."""

    data: np.ndarray
    time: np.ndarray
    offset: np.ndarray | None  # absolute; None without a geometry
    faults: dict[str, int]
    examined: int


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """From `--set section.key=value`."""
    values: dict[str, Any] = {}
    for setting in settings or []:
        keys, equals, text = setting.partition("=")
        try:
            value = yaml.safe_load(text)
        except yaml.YAMLError:
            value = text
        if not equals:
            raise CrsError(f"--set {setting}: write it as section.key=value, such as input.units=feet.")
        for key in reversed(keys.strip().split(".")):
            value = {key: value}
        values = merged(values, value)
    return values


def config_for(data: list[str], values: dict[str, Any]) -> Config:
    """From data files, or from one config file."""
    if len(data) == 1 and Path(data[0]).suffix.lower() in (".yaml", ".yml"):
        return load_config(data[0], overrides=values)
    required = {
        "name": "line",
        "input": {"path": input_config(data).path},
        "near_surface_velocity": ASSUMED_VELOCITY,
    }
    return check_config(merged(required, values), Path(), "--set")


def look(config: Config) -> tuple[Recording, pd.DataFrame, Geometry | CrsError]:
    """The geometry, or why there is none. A 3-D survey is binned as one."""
    recording, headers = scan(config.input)
    arguments = config.input, config.geometry, config.preprocess.pilot_channel()
    try:
        try:
            return recording, headers, find_geometry(recording, headers, *arguments)
        except NotALine:
            volume = config.geometry.model_copy(update={"dimensions": 3})
            return recording, headers, find_geometry(recording, headers, config.input, volume, arguments[2])
    except CrsError as error:
        return recording, headers, error


def take_sample(recording: Recording, geometry: Geometry | None, config: Config) -> Sample:
    most = int(np.clip(SAMPLES // recording.samples, 8, TRACES))
    if geometry is None or recording.samples < 8:
        rows = np.unique(np.linspace(0, len(recording.storage) - 1, most).astype(int))
        data = np.nan_to_num(recording.read(rows), posinf=0, neginf=0)
        live = np.ptp(data, axis=1) > 0
        return Sample(data[live], recording.time, None, {"dead": int((~live).sum())}, rows.size)
    recipe = make_recipe(
        recording, geometry, PreprocessConfig(correlate=config.preprocess.correlate), Tables(), None
    )
    traces = recipe.geometry.traces
    shots = flow.some_shots(
        traces, int(np.clip(4 * most * traces["record"].nunique() // len(traces), 2, SHOTS))
    )
    every, pieces, offsets, faults = 1 + sum(map(len, shots)) // most, [], [], []
    for number, rows in enumerate(shots):
        block = steps.process(recipe, traces.iloc[rows])
        taken = np.flatnonzero(block.data.any(axis=1))[number % every :: every]
        pieces.append(block.data[taken])
        offsets.append(absolute_offset(traces)[rows][taken])
        faults.append(block.faults)
    bits = np.concatenate(faults)
    counts = {name: int((bits >> bit & 1).sum()) for bit, name in enumerate(steps.FAULTS)}
    return Sample(np.concatenate(pieces), recipe.time, np.concatenate(offsets), counts, bits.size)


class Messages(NamedTuple):
    warnings: list[str]
    columns: dict[str, str]  # by each table's path, which column was taken as what


@contextmanager
def held_messages() -> Iterator[Messages]:
    """Collect what the library says instead of printing it."""
    held = Messages([], {})

    def hold(record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING and record.getMessage() not in held.warnings:
            held.warnings.append(record.getMessage())
        if account := getattr(record, "columns", None):
            held.columns.setdefault(*account)
        return False

    level = log.level
    log.setLevel(logging.INFO)
    log.addFilter(hold)
    try:
        yield held
    finally:
        log.removeFilter(hold)
        log.setLevel(level)
