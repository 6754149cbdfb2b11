"""The tutorial's commands run, and give what its text says."""

import json
import re
import shlex

import pandas as pd
from workflow.harness import CHECKOUT, crs

# Fewer repeats of the same steps. benchmarks/raw.py runs this line with nothing changed.
QUICKER = ["--set=multiples.rounds=0", "--set=statics.iterations=1", "--set=velocity.updates=1"]


def test_the_tutorial_leads_to_a_reliable_image(tmp_path):
    page = (CHECKOUT / "docs" / "tutorial.md").read_text("utf-8")
    lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines()
    commands = [shlex.split(line, comments=True) for line in lines]
    assert {words[0] for words in commands} == {"crs"} and len(commands) >= 5
    said = "".join(crs(tmp_path, *words[1:], *(QUICKER if words[1] == "run" else [])) for words in commands)

    results = tmp_path / "results" / "demo"
    assert json.loads((results / "summary.json").read_text())["verdict"] == "reliable"
    assert "shots: 23 (+" in said
    written = (tmp_path / "demo.yaml").read_text("utf-8")
    assert all(f"{key}:" in written for key in ("triggers", "statics", "hum", "spectral_balance"))
    assert pd.read_csv(results / "statics.csv")["delay_ms"].std() < 2
