"""Looking at a finished run in Chromium."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from viewer.viewing import User

from crs.modelling import tiny_line

PIXELS = "plot.canvas.toDataURL()"


@pytest.fixture
def user(browser, link, unedited):
    user = User(browser, link)
    yield user
    assert user.faults == []
    assert all(url.startswith(link.partition("?")[0]) for url in user.asked)
    user.page.close()


def test_keys_and_the_map_lead_to_gathers_with_the_files_samples(user):
    line = tiny_line()
    headers = line.headers()
    user.choose(gather_gain="none")
    user.press("ArrowRight")
    assert user.text("#gather h2").startswith("Shot 2 at")
    shown = user.plot("gather", "[...panel.values]")
    assert shown == pytest.approx(line.samples()[np.asarray(headers["shot"]) == 2].ravel(), abs=1e-6)
    user.point_at("gather", 4, 0.2)
    assert "shot/channel 2/5" in user.text("#cursor")

    box = user.page.locator("#map").bounding_box()
    user.page.mouse.click(box["x"] + box["width"] - 2, box["y"] + box["height"] / 2)
    user.wait()
    assert user.plot("gather", "panel.easting") == pytest.approx(np.max(headers["source_easting"]), abs=0.01)


def test_each_way_to_look_changes_the_picture(user):
    pictures = [user.plot("gather", PIXELS)]
    for action in (
        lambda: user.press("w"),
        lambda: user.press("ArrowUp"),
        lambda: user.type("band", "5 10 20 25"),
        lambda: user.choose(moveout="linear"),
        lambda: user.choose(moveout="normal"),
        lambda: user.choose(stage="removed"),
        lambda: user.choose(kind="receiver"),
        lambda: user.choose(kind="cmp", stage="processed"),
    ):
        action()
        assert user.page.is_hidden("#gather .notice")
        pictures.append(user.plot("gather", PIXELS))
    assert len(set(pictures)) == len(pictures)


def test_a_zoom_holds_from_gather_to_gather(user):
    user.drag("gather", (3, 0.1), (9, 0.3))
    window = user.plot("gather", "plot.window")
    assert list(window.values()) == pytest.approx([3, 9, 0.1, 0.3], rel=0.02)
    user.press("ArrowRight")
    assert user.plot("gather", "plot.window.top") == window["top"]
    user.press("0")
    assert user.plot("gather", "plot.window.left") == -0.5


def test_a_bad_band_is_explained_and_can_be_mended(user):
    user.type("band", "60 10")
    assert "`band`" in user.text("#gather .notice")
    user.type("band", "")
    user.choose(gather_tool="spectrum")
    user.drag("gather", (1, 0.1), (9, 0.5))
    assert user.page.is_hidden("#gather .notice") and user.page.is_visible("#spectrum")


def test_every_section_and_overlay_is_drawn(user):
    user.press("2")
    values = "options => options.map(option => option.value)"
    results = user.page.eval_on_selector_all("#result option", values)
    assert {"stack", "redatumed", "prestack", "poststack", "velocity"} <= set(results)
    pictures = set()
    for result in results:
        user.choose(result=result)
        pictures.add(user.plot("section", PIXELS))
    overlays = [("stack", "stack/coherence"), ("stack", "zones/stack"), ("prestack", "velocity/velocity")]
    for result, overlay in overlays:
        user.choose(result=result, overlay=overlay)
        pictures.add(user.plot("section", PIXELS))
    assert len(pictures) == len(results) + len(overlays)
    user.drag("section", (500, 300))
    assert user.text("#side h2").startswith("Image gather")


def test_a_samples_operator_follows_its_reflection(user, folder):
    event = pd.read_csv(folder / "results/tiny/events.csv").nlargest(1, "amplitude").iloc[0]
    user.press("2")
    user.drag("section", (event["x"], event["time"]))
    script = """panel.traces.operator.map((time, index) =>
        panel.values[index * panel.down.count + Math.round((time - panel.down.first) / panel.down.step)])"""
    along = np.array(user.plot("side", script))
    assert along.size == pytest.approx(event["fold"], rel=0.2)
    assert along.mean() ** 2 / np.mean(along**2) > 0.5 * event["coherence"]
    user.click("#flattened")
    assert np.ptp(user.plot("side", "panel.traces.operator")) < 1e-9


def test_a_kept_run_and_a_preview_flip_with_the_last(user, folder):
    user.type("run-name", "first & best")
    user.click("#keep")
    user.press("2")
    user.page.wait_for_selector("#other-run option:text-is('first & best')", state="attached")
    user.choose(other_run="first & best")
    assert user.plot("section", "plot.layers[1].from") == 0.5

    user.drag("section", (400, 0.1), (600, 0.5))
    user.run("#preview")
    preview = xr.load_dataset(folder / "results/tiny/kept/.preview/stack.nc")
    whole = xr.load_dataset(folder / "results/tiny/stack.nc").swap_dims(cmp="x").sel(x=preview["x"].values)
    assert preview["x"][[0, -1]].values == pytest.approx([400, 600], abs=20)
    assert np.corrcoef(preview["stack"].values.ravel(), whole["stack"].values.ravel())[0, 1] > 0.6
    pictures = [user.plot("section", PIXELS)]
    for _ in range(2):
        user.press("f")
        pictures.append(user.plot("section", PIXELS))
    assert pictures[0] == pictures[2] != pictures[1]


def test_findings_stay_text_and_lead_to_their_places(user, folder):
    path = folder / "results/tiny/summary.json"
    summary = path.read_text()
    warnings = ["<img src=x> is dead (shot/channel 7/3).", "It is weak within x = 300 to 700 m."]
    path.write_text(json.dumps(json.loads(summary) | {"warnings": warnings, "findings": []}))
    user.click("#findings button:text-is('7/3')")
    assert user.text("#gather h2").startswith("Shot 7 at")
    assert "<img src=x>" in user.text("#findings") and user.page.locator("#findings img").count() == 0
    user.click("#findings button:text-is('Show the place')")
    assert user.plot("section", "[plot.window.left, plot.window.right]") == pytest.approx([300, 700])
    path.write_text(summary)


def test_undo_leaves_the_folder_as_it_was(user, folder, unedited):
    user.choose(gather_tool="kill")
    user.drag("gather", (2, 0.2))
    table = (folder / "tiny_traces.csv").read_text()
    assert re.search("^1,3,kill", table, re.M) and "tiny_traces.csv" in (folder / "tiny.yaml").read_text()
    user.press("Control+z")
    assert (folder / "tiny.yaml").read_bytes() == unedited and not (folder / "tiny_traces.csv").exists()
    user.press("Control+Shift+z")
    assert (folder / "tiny_traces.csv").read_text() == table


def test_an_edit_on_disk_is_not_overwritten(user, folder):
    user.choose(gather_tool="kill")
    user.drag("gather", (2, 0.2))
    user.page.route("**/status", lambda route: None)  # so that the page does not notice first
    user.wait()
    (folder / "tiny_traces.csv").write_text("shot,channel,action\n5,1,kill\n")
    user.drag("gather", (4, 0.2))
    assert "was changed outside this page" in user.text("#message")
    assert pd.read_csv(folder / "tiny_traces.csv")["shot"].tolist() == [5]
    assert pd.read_csv(folder / "tiny_traces_conflict.csv")["channel"].tolist() == [3, 5]
    assert user.page.is_disabled("#undo")


def test_the_end_of_a_run_does_not_hide_the_start_of_the_next(user):
    script = """async () => {
        const {showStatus} = await import(document.querySelector('script').src.replace('main', 'runs'));
        for (const [number, state] of [[99, 'running'], [98, 'done']])
            showStatus({number, state, kind: 'run', said: [], share: null});
        return document.querySelector('#run-state').dataset.state;
    }"""
    assert user.page.evaluate(script) == "running"
