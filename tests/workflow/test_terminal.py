"""What the commands say."""

import json
import re
import shutil

import pytest
from workflow.harness import CHECKOUT, crs, write_tiny

from crs.workflow.progress import time_left
from crs.workflow.steps import STEPS


def test_every_rule_that_logs_has_a_processors_words():
    text = "".join(path.read_text("utf-8") for path in (CHECKOUT / "rules").glob("*.smk"))
    logged = set(re.findall(r"(?:\{LOGS\}|logs)/([a-z]+(?:_[a-z]+)*)(?:[.]|_\{\{)", text))
    assert len(logged) > 40 and logged == {rule for rule in STEPS if not re.match("export_(?!corr)", rule)}


def test_a_dry_run_fits_on_a_screen(tmp_path):
    write_tiny(tmp_path)
    output = crs(tmp_path, "run", "--set", "statics.iterations=5", "tiny.yaml", "--dry-run")
    assert len(output.splitlines()) < 40 and "CRS search (search, 6 jobs)" in output
    assert not (tmp_path / "results").exists()


def test_a_run_ends_with_the_verdict_and_its_reason(finished_run, tmp_path):
    shutil.copytree(finished_run, tmp_path, dirs_exist_ok=True)
    path = tmp_path / "results/tiny/summary.json"
    finding = {"title": "The stack rings", "measured": "By a lot."}
    path.write_text(
        json.dumps({"verdict": "doubtful", "headline": "The image is doubtful.", "findings": [finding]})
    )
    assert crs(tmp_path, "run", "tiny.yaml").endswith(
        "The image is doubtful.\n  The stack rings. By a lot.\n"
    )


def test_the_report_of_one_target_does_not_call_the_run_unfinished(tmp_path):
    write_tiny(tmp_path)
    output = crs(tmp_path, "run", "tiny.yaml", "preprocess")
    assert re.search(r"\[2/2\] Preprocessing +about \d+ s left", output)
    output = crs(tmp_path, "report", "tiny.yaml", "--cores", "1")
    assert output.startswith("The stages that were run are up to date")


@pytest.mark.parametrize(
    ("elapsed", "done", "expected"),
    [(9, 1, ""), (12, 50, "about 10 s left"), (1, 99, "about 5 s left"), (40, 20, "about 3 min left")]
    + [(3600, 40, "about 1.5 h left")],
)
def test_the_time_left_follows_the_work_done(elapsed, done, expected):
    assert time_left(elapsed, done, 100) == expected
