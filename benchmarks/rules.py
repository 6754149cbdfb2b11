"""Switch the rules of a stage off one at a time, and print how much of its result changes on each line.

    python benchmarks/rules.py line.yaml other.yaml [--stage first_breaks]

Run it where `crs run` has finished those lines. A rule that changes nothing on lines of several kinds is a
candidate for deletion, unless a test shows the case that it is there for. The figures say whether a rule
acts, and not whether it helps. Some rules are there only to save time.
"""

import argparse
import logging
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import crs
from crs import pipeline
from crs.config import Config
from crs.config.load import load_config
from crs.core.survey import Survey
from crs.io.store.files import read_csv, read_dataset, read_grid, read_parts, read_survey
from crs.io.store.intermediates import read_plan
from crs.io.traces.ingest import flow_for, read_index
from crs.preprocess import execution, steps
from crs.preprocess.flow import Flow
from crs.preprocess.shots import all_shots
from crs.qc.masks import mask_of

CPU = "CPU time"  # as a ratio, of all lines but the first, on which the kernels compile


class Stage(NamedTuple):
    modules: str  # that hold the constants, as a pattern
    rules: list[str]  # assignments that each switch one rule off
    run: Callable[[Config, Path], np.ndarray]  # takes a line's config and its results folder
    change: Callable[[np.ndarray, np.ndarray], float]  # from the results with and without a rule
    meaning: str  # of that change


def survey_in(folder: Path) -> Survey:
    return read_survey(folder / "traces/samples.npy", folder / "traces/geometry.npz", folder / "statics.csv")


def raw_flow(config: Config, folder: Path) -> Flow:
    index = read_index(folder / "traces/headers.npz", config.input)
    return flow_for(*index, config.preprocess.before_first_breaks())


def stack(config: Config, folder: Path) -> np.ndarray:
    plan = read_plan(folder / "stack/plan.npz")
    return pipeline.stack_section(survey_in(folder), plan, config.stack)["stack"].to_numpy()


def kept_picks(config: Config, folder: Path) -> np.ndarray:
    events, section = read_csv(folder / "events.csv"), read_dataset(folder / "stack.nc")
    picks = pipeline.tomography_picks(events, section, survey_in(folder), config.picks).kept
    return picks["x"].to_numpy() + 1j * picks["time"].to_numpy()


def mask(config: Config, folder: Path) -> np.ndarray:
    tiles = [read_parts(path) for path in sorted(folder.glob("stack/sections/stack.*.npz"))]
    plan, grid = read_plan(folder / "stack/plan.npz"), read_grid(folder / "traces/geometry.npz")
    return np.asarray(mask_of(pipeline.join_stack(tiles, plan, grid)))


def first_breaks(config: Config, folder: Path) -> np.ndarray:
    """In periods. A line without first arrivals has them all at zero."""
    flow = raw_flow(config, folder)
    table, wavelet = pipeline.first_breaks(flow, config.near_surface)
    if table.empty:
        return np.zeros(len(flow.geometry.traces))
    return (table["time"] + table["trigger"]).to_numpy(float) / wavelet.period


MOVED = "% of the first breaks that move by an eighth of a period"


def share_moved(before: np.ndarray, after: np.ndarray) -> float:
    return 100 * float(np.mean(np.abs(after - before) > 1 / 8))


def reversed_traces(config: Config, folder: Path) -> np.ndarray:
    flow, _ = execution.calibrate(raw_flow(config, folder))
    found = []
    for rows in all_shots(flow.geometry.traces):
        shot = flow.geometry.traces.iloc[rows]
        _, _, faults = steps.edited(flow, shot)
        alone = (faults >> steps.FAULTS.index("reversed")) & 1
        found.append(shot["reverse"].to_numpy() ^ alone.astype(bool))
    return np.concatenate(found)


def energy_of_change(before: np.ndarray, after: np.ndarray) -> float:
    return 100 * np.sum((after - before) ** 2) / np.sum(before**2)


STAGES = {
    "extraction": Stage(
        "search/extraction.py",
        [
            "SUBTRACTION_REACH = 1.0",
            "DISTINCT = 0.0",
            "SURVIVING_POWER = 0.0",
            "SUSPECT_MARGIN = 1.0",
            "FLAT_SHARE = 1.0",
            "CENTRAL_AMPLITUDE = -1e9",
            "UNREFINED_SHARE = 0.0",
            "PEAK_SHARE = 1.0",
        ],
        stack,
        energy_of_change,
        "% of the stack's energy",
    ),
    "search": Stage(
        "[sh]*/*.py",
        ["UNAIDED_TRIALS = 1", "CERTAIN = np.inf", "SAME_SHAPE = 0", "LEAST_SHARE = 0.0", "LONGEST_GAP = 0"],
        stack,
        energy_of_change,
        "% of the stack's energy",
    ),
    "rejection": Stage(
        "**/re[jc]*ion.py",
        [
            "WAVELET_LENGTH = 0.0",
            "STRAY = np.inf",
            "LATERAL_STRETCH = 1",
            "LONGEST_WAVELET = np.inf",
            "STRONGER = 1",
            "SLOWEST_INTERVAL = np.nan",
            "INVERSION = 1",
            "SLOWER = 0",
            "VELOCITY_ERRORS = 0",
            "TIME_TOLERANCE = 0",
            "GENERATORS = 50",
            "THIN_INTERVAL = 1",
            "TROUGH = np.inf",
        ],
        kept_picks,
        lambda before, after: 100 * np.setxor1d(before, after).size / max(before.size, 1),
        "% of the tomography picks",
    ),
    "reliability": Stage(
        "qc/reliability.py",
        [
            "FEWEST_LIVE_CLASSES = 2",
            "LOCAL = 1e30",
            "MOVEOUT = (-2, -1)",
            "ABOVE_LIMIT = (-2, -1)",
            "LIVE_BINS = 0",
        ],
        mask,
        lambda before, after: 100 * np.abs(after - before).sum() / before.sum(),
        "% of the unmasked samples",
    ),
    "first_breaks": Stage(
        "near_surface/first_breaks.py",
        [
            "NOISE_BEFORE = -np.inf",
            "FIRST_REACH = 0",
            "FIRST_RECEIVERS = 0",
            "GROWTH = 1e9",
            "SETTLING = 0",
            "KEPT_EARLIER = 0",
        ],
        first_breaks,
        share_moved,
        MOVED,
    ),
    "trend": Stage(
        "near_surface/trend.py",
        ["HIGHEST = (1e9, 2e9)", "LEAST_SCORE = -np.inf"],
        first_breaks,
        share_moved,
        MOVED,
    ),
    "polarity": Stage(
        "preprocess/polarity.py",
        ["SIGNIFICANT = 0", "LONGEST_RUN = 1", "FEWEST_SHOTS = 1"],
        reversed_traces,
        lambda before, after: np.sum(before != after),
        "traces whose polarity changes",
    ),
}


def results_with(rule: str, stage: str, files: list[str]) -> dict[str, np.ndarray]:
    """Run a stage in a copy of the package whose module ends with `rule`, so that kernels see it too."""
    with tempfile.TemporaryDirectory() as scratch:
        package = Path(shutil.copytree(Path(crs.__file__).parent, Path(scratch, "crs")))
        if rule:
            defined = re.compile(rf"^(\w+, )*{rule.split()[0]}(, \w+)* =", re.MULTILINE)
            candidates = package.glob(STAGES[stage].modules)
            modules = [each for each in candidates if defined.search(each.read_text("utf-8"))]
            if len(modules) != 1:
                sys.exit(f"{len(modules)} modules have the constant of `{rule}`. Update the list of rules.")
            modules[0].write_text(modules[0].read_text("utf-8") + rule, "utf-8")
        output = Path(scratch, "results.npz")
        command = [sys.executable, __file__, *files, "--stage", stage, "--save", str(output)]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": scratch}, check=True)
        return dict(np.load(output))


def sweep(stage: str, files: list[str]) -> pd.DataFrame:
    usual = results_with("", stage, files)
    rows = {}
    for rule in STAGES[stage].rules:
        without = results_with(rule, stage, files)
        rows[rule] = {line: STAGES[stage].change(usual[line], without[line]) for line in usual if line != CPU}
        rows[rule][CPU] = float(without[CPU] / usual[CPU])
        print(rule, *(f"{change:.2f}" for change in rows[rule].values()), file=sys.stderr)  # it takes long
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("configs", nargs="+")
    parser.add_argument("--stage", choices=STAGES, action="append")
    parser.add_argument("--save", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.save:
        logging.disable()
        run = STAGES[arguments.stage[0]].run
        results: dict = {}
        clock = []
        for config in map(load_config, arguments.configs):
            results[config.name] = run(config, Path("results", config.name))
            clock.append(time.process_time())
        np.savez(arguments.save, **results, **{CPU: clock[-1] - clock[0]})
    else:
        for name in arguments.stage or STAGES:
            table = sweep(name, arguments.configs).round(2).to_string()
            print(f"\n{name}: {STAGES[name].meaning}\n{table}", flush=True)
