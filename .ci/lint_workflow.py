"""Snakemake's lint, less its wish for a conda environment on each rule: all rules share the package's."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

SNAKEFILE = Path(__file__).absolute().parents[1] / "Snakefile"
ACCEPTED = "Specify a conda environment or container for each rule."

with tempfile.TemporaryDirectory() as folder:
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(SNAKEFILE), "--lint"]
    lint = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
findings = set(re.findall(r"^ +\* (.*):$", lint.stdout, re.M))
if findings - {ACCEPTED} or (lint.returncode and not findings):
    unaccepted = re.sub(rf" +\* {ACCEPTED}:\n( {{6}}.*\n)*", "", lint.stdout)
    sys.exit(
        re.sub(r"^Lints for .*:\n\n+", "", unaccepted, flags=re.M)
    )  # a heading with nothing left under it
print("The workflow passes Snakemake's lint.")
