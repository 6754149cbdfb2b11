"""Every correction by eye, made in Chromium, and the run that obeys it."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from near_surface.raw_lines import RAW, varied
from viewer.viewing import User, viewer
from workflow.harness import crs, planned, write_line

from crs.io.store.files import read_survey
from crs.io.store.intermediates import read_plan
from crs.modelling import Spread

LINE = replace(varied(RAW, spread=Spread(800.0, 20.0, 40.0, 400.0, 20.0), duration=0.6), ground_roll=0, hum=0)
CONFIG = """\
# Shot in the rain.
name: line
input: {path: line.sgy}
near_surface:  # from the first breaks
  statics: true
  wavelet: zero_phase
statics: {iterations: 0}
velocity: {updates: 0}
"""
SHOT = 8


def test_a_run_obeys_each_edit(browser, tmp_path):
    write_line(tmp_path / "line.sgy", LINE)
    (tmp_path / "line.yaml").write_text(CONFIG)
    field_file, results = (tmp_path / "line.sgy").read_bytes(), tmp_path / "results/line"
    with viewer(tmp_path, "line.yaml") as link:
        user = User(browser, link)
        assert "No run has finished" in user.text("#verdict")
        user.press("2")
        assert "no stack" in user.text("#section .notice")
        user.press("3")
        user.run("#semblance .notice button")
        user.press("1")
        user.type("shot", str(SHOT))
        before = traces_of(results)

        channels = user.plot("gather", "panel.traces.channel")
        breaks = edit_first_breaks(user)
        edit_traces_and_mutes(user)
        pick_velocities(user)
        user.run("#run")

        picked = pd.read_csv(results / "first_breaks.csv").set_index(["shot", "channel"]).loc[SHOT]
        assert picked["time"][channels[10:13]].tolist() == pytest.approx(breaks, abs=1e-5)
        assert picked["weight"][channels[10:15]].tolist()[:4] == [1, 1, 1, 0]
        after = traces_of(results)
        assert set(before) - set(after) == {(SHOT, channels[3]), (SHOT, channels[4])}
        late = slice(80, None)  # below the mute
        turned, left = ((SHOT, channels[index]) for index in (20, 21))
        assert np.corrcoef(before[turned][late], after[turned][late])[0, 1] < -0.7
        assert np.corrcoef(before[left][late], after[left][late])[0, 1] > 0.7
        muted = slice(round(0.09 / LINE.interval))
        assert before[left][muted].any() and not after[left][muted].any()
        plan = read_plan(results / "stack/plan.npz")
        guide = np.interp([0.25, 0.5], plan.time, plan.velocities_at(400.0).usual)
        assert guide == pytest.approx([2400, 2520], rel=0.01)

        assert "changed since" not in user.text("#verdict") and user.faults == []

    assert planned(tmp_path, "line.yaml") == {}  # a run without the viewer has nothing to add
    assert (tmp_path / "line.sgy").read_bytes() == field_file
    kept = [text for text in (tmp_path / "line.yaml").read_text().splitlines() if text in CONFIG.splitlines()]
    assert kept == CONFIG.splitlines()


def test_a_cancelled_run_is_taken_up_and_obeys_the_edits_of_picks(browser, finished_run, tmp_path):
    folder = shutil.copytree(finished_run, tmp_path / "line")
    with viewer(folder, "tiny.yaml") as link:
        user = User(browser, link)
        rejected, restored = edit_picks(user, results := folder / "results/tiny")
        cancel_a_run(user)
    crs(folder, "run", "tiny.yaml", "results/tiny/picks.csv", "--cores", "1")
    assert reason_at(results, rejected) == "by_user" and reason_at(results, restored) == ""


def traces_of(results):
    survey = read_survey(results / "traces/samples.npy", results / "traces/geometry.npz")
    names = zip(survey.traces["shot"], survey.traces["channel"], strict=True)
    return dict(zip(names, np.array(survey.data), strict=True))


def cancel_a_run(user):
    user.click("#run")
    user.page.wait_for_selector("#run-state:has-text('[')", timeout=60_000)
    user.click("#cancel")
    user.page.wait_for_selector("#run-state:has-text('was cancelled')", timeout=60_000)


def edit_first_breaks(user):
    """Drag three breaks a little too late, where they snap back to their troughs, and remove a fourth."""
    automatic = user.plot("gather", "panel.traces.first_break")
    user.choose(gather_tool="breaks", snap="trough")
    user.drag("gather", (10, automatic[10] + 0.006), (12, automatic[12] + 0.006))
    user.drag("gather", (13, 0.3), shift=True)
    rows = user.page.evaluate(
        "fetch(document.querySelector('script').src + '/../../api/state').then(a => a.json())"
    )
    times = [row["time"] for row in rows["edits"]["first_breaks"]["rows"]]
    assert times[:3] == pytest.approx(automatic[10:13], abs=0.003) and times[3:] == [None]
    return times[:3]


def edit_traces_and_mutes(user):
    user.choose(gather_tool="kill")
    user.drag("gather", (3, 0.3), (5, 0.3))
    user.drag("gather", (5, 0.3))  # which restores it
    user.choose(gather_tool="reverse")
    user.drag("gather", (20, 0.3))
    user.drag("gather", (21, 0.3))
    user.press("Control+z")
    user.choose(gather_tool="top")
    user.drag("gather", (16, 0.3))
    user.drag("gather", (16, 0.3), (16, 0.1))  # moves the point
    user.drag("gather", (2, 0.15))
    user.drag("gather", (8, 0.5))
    user.drag("gather", (8, 0.5), shift=True)
    assert "Points of mutes: 2" in user.text("#edit-list")


def pick_velocities(user):
    user.press("3")
    user.drag("semblance", (2400, 0.25))
    user.drag("semblance", (3000, 0.5))
    user.drag("semblance", (3000, 0.5), (2520, 0.5))
    assert "with your picks" in user.text("#corrected h2")


def edit_picks(user, results):
    user.press("2")
    user.choose(section_tool="picks")
    kept, rejected = (pd.read_csv(results / name) for name in ("picks.csv", "rejected_picks.csv"))
    places = [tuple(table[["x", "time"]].iloc[len(table) // 2]) for table in (kept, rejected)]
    for place in places:
        user.drag("section", place)
    assert "changed since" in user.page.wait_for_selector("#verdict small").inner_text()
    return places


def reason_at(results, place):
    picks = pd.concat([pd.read_csv(results / name) for name in ("picks.csv", "rejected_picks.csv")])
    is_it = np.isclose(picks["x"], place[0]) & np.isclose(picks["time"], place[1])
    return picks["reason"].fillna("")[is_it].item()
