"""Running the product as a user does, on a tiny line."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import yaml

from crs.io.export.segy_writer import write_segy
from crs.modelling import tiny_line
from crs.workflow.steps import STEPS

CHECKOUT = Path(__file__).parents[2]
CRS = [sys.executable, "-m", "crs"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(CHECKOUT / "Snakefile")]
HEADERS = "results/tiny/traces/headers.npz"  # the first job's result
SAMPLES = "results/tiny/traces/samples.npy"  # the second's
RULES = {step.words: rule for rule, step in reversed(STEPS.items())}
TINY = {
    "name": "tiny",
    "input": {"path": "tiny.sgy"},
    "near_surface_velocity": 1995,
    "statics": {"iterations": 2},
    "velocity": {"updates": 1},
}


def write_line(path, line):
    write_segy(path, line.samples(), 0.0, line.interval, line.headers(), ["A test line"])


def write_config(path, **changes):
    path.write_text(yaml.safe_dump({**TINY, **changes}, allow_unicode=True), "utf-8")


def write_tiny(folder, **changes):
    write_line(folder / "tiny.sgy", tiny_line())
    write_config(folder / "tiny.yaml", **changes)


def start(folder, command, **environment):
    return subprocess.Popen(
        list(map(str, command)),
        cwd=folder,
        env={**os.environ, **{name: str(value) for name, value in environment.items()}},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def finish(process, fails=False):
    """All that the user saw."""
    output = process.communicate(timeout=600)[0]
    assert (process.returncode != 0) == fails, output
    assert "Traceback" not in output, output
    return output


def crs(folder, *arguments, fails=False, **environment):
    return finish(start(folder, [*CRS, *arguments], **environment), fails)


def jobs_run(output):
    """The rule of each job that the terminal names, with what it says after that."""
    jobs = [job.partition(", ") for job in re.findall(r"\[\d+/\d+\] (.*?)(?:  .*)?$", output, re.M)]
    return [f"{RULES.get(words, words)} {details}".strip() for words, _, details in jobs]


def planned(folder, *arguments):
    """The files that a run would write, with the rule of each."""
    output = crs(folder, "run", *arguments, "--dry-run", "--verbose")
    jobs = re.findall(r"rule (\w+):\n(?: +input: .*\n)? +output: (.*)", output)
    return {file: rule for rule, files in jobs for file in files.split(", ")}


def snakemake(folder, *arguments, fails=False):
    """Plain Snakemake, on the Snakefile in the folder."""
    return finish(start(folder, [*SNAKEMAKE[:-2], *arguments]), fails)


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)
