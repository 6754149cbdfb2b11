"""The workflow inside a user's own Snakefile."""

import re
import shutil
import tomllib

import numpy as np
import pytest
from workflow.harness import CHECKOUT, HEADERS, SAMPLES, crs, planned, snakemake, write_config, write_tiny

from crs.io.store.files import read_grid
from crs.workflow import internals

TWO_LINES = """
from crs.workflow import SNAKEFILE, settings_of

rule all:
    input: "north/results/tiny/traces/headers.npz", "results/wide/traces/headers.npz"

module north:
    snakefile: SNAKEFILE
    config: settings_of("data/tiny.yaml")
    prefix: "north"

use rule * from north as north_*

module south:
    snakefile: SNAKEFILE
    config:
        {
            "name": "wide",
            "input": {"path": "data/tiny.sgy"},
            "near_surface_velocity": 2000,
            "geometry": {"bin_size": 40},
        }

use rule * from south as south_*
"""
INCLUDED = """
from crs.workflow import SNAKEFILE

configfile: "tiny.yaml"

include: SNAKEFILE

rule inside:
    input: "results/tiny/traces/headers.npz"
    output: "results/tiny/mine.txt"
    shell: "echo first > {output}"

rule outside:
    input: rules.inside.output
    output: "elsewhere/threads.txt"
    threads: 2
    shell: "echo $OMP_NUM_THREADS > {output}"
"""


def test_a_snakefile_imports_the_workflow_twice_for_two_lines(tmp_path, finished_run):
    (tmp_path / "data").mkdir()
    write_tiny(tmp_path / "data")
    (tmp_path / "Snakefile").write_text(TWO_LINES)
    snakemake(tmp_path, "--cores", "2")
    assert read_grid(tmp_path / "north" / HEADERS).size_x == 10
    assert read_grid(tmp_path / HEADERS.replace("tiny", "wide")).size_x == 40

    # Under a prefix and other rule names, a line has the very jobs that it has alone.
    shutil.copytree(finished_run / "results", tmp_path / "north/results", dirs_exist_ok=True)
    rules = set(re.findall(r"rule (\w+):", snakemake(tmp_path, "north_all", "south_all", "--dry-run"), re.M))
    assert {"south_search", "south_report", "south_export_depth"} <= rules
    assert not [rule for rule in rules if rule.startswith("north")] and "south_ingest" not in rules


def test_a_module_without_a_config_does_not_plan_the_demo(tmp_path):
    text = (
        "from crs.workflow import SNAKEFILE\nmodule line:\n    snakefile: SNAKEFILE\nuse rule * from line\n"
    )
    (tmp_path / "Snakefile").write_text(text)
    assert "The module line has no config" in snakemake(tmp_path, "--dry-run", fails=True)


def test_a_users_own_rules_behave_as_snakemake_has_them(tmp_path):
    write_tiny(tmp_path)
    (tmp_path / "Snakefile").write_text(INCLUDED)
    snakemake(tmp_path, "outside", "--cores", "2")
    assert (tmp_path / "elsewhere/threads.txt").read_text() == "2\n"
    (tmp_path / "Snakefile").write_text(INCLUDED.replace("first", "second"))
    assert "rule ingest" not in snakemake(tmp_path, "outside", "--cores", "2")
    assert (tmp_path / "results/tiny/mine.txt").read_text() == "second\n"


def test_the_example_puts_a_step_between_the_preprocessing_and_the_search(tmp_path, finished_run):
    shutil.copytree(finished_run, tmp_path, dirs_exist_ok=True)
    shutil.copytree(CHECKOUT / "config/own_step", tmp_path, dirs_exist_ok=True)
    snakemake(tmp_path, "results/tiny/stack/plan.npz", "--cores", "1", "--configfile", "tiny.yaml")
    before, after = (np.load(folder / SAMPLES) for folder in (finished_run, tmp_path))
    assert 0 < np.mean(before != after) < 0.05 and np.all(np.abs(after) <= np.abs(before))
    rules = set(planned(tmp_path, "tiny.yaml", "--snakefile", "Snakefile").values())
    assert {"search", "report"} <= rules and not {"clip_spikes", "plan_stack"} & rules
    assert SAMPLES in planned(tmp_path, "tiny.yaml")  # without the step, its traces do not pass for current


def test_a_step_of_ones_own_fits_between_the_groups_of_a_large_line(tmp_path):
    write_tiny(tmp_path)
    write_config(tmp_path / "tiny.yaml", compute={"tiles": 9})
    shutil.copytree(CHECKOUT / "config/own_step", tmp_path, dirs_exist_ok=True)
    options = ["--snakefile", "Snakefile", "--profile", "cluster", "--cluster-generic-submit-cmd", "false"]
    output = crs(
        tmp_path, "run", "tiny.yaml", "results/tiny/stack/plan.npz", *options, "--dry-run", "--verbose"
    )
    assert re.findall(r"(?:Group job|^rule) (\w+)", output, re.M) == ["traces", "clip_spikes", "plan"]


def test_a_snakemake_that_has_changed_what_is_replaced_is_refused(monkeypatch):
    internals.check()
    monkeypatch.setattr(internals.DAG, "reason", lambda self, job, why: None)
    with pytest.raises(SystemExit, match="has changed DAG.reason"):
        internals.check()


def test_the_bound_on_snakemake_is_the_tested_one():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    major, minor = internals.TESTED.split(".")
    assert f"snakemake>={major}.{minor},<{major}.{int(minor) + 1}" in project["dependencies"]
