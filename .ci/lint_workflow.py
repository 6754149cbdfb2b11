"""Snakemake's lint, less its wish for a conda environment on each rule: all rules share the package's."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

SNAKEFILE = Path(__file__).absolute().parents[1] / "Snakefile"
ACCEPTED = "Specify a conda environment or container for each rule."
EMPTY_HEADING = r"^Lints for .*:\n\n+"

with tempfile.TemporaryDirectory() as folder:
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(SNAKEFILE), "--lint"]
    lint = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
findings = set(re.findall(r"^ +\* (.*):$", lint.stdout, re.M))
if findings - {ACCEPTED} or (lint.returncode and not findings):
    unaccepted = re.sub(rf" +\* {ACCEPTED}:\n( {{6}}.*\n)*", "", lint.stdout)
    sys.exit(re.sub(EMPTY_HEADING, "", unaccepted, flags=re.M))
print("The workflow passes Snakemake's lint.")
