"""The viewer's page, while a false reflector is found and muted. It needs Chromium."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

SCREEN = {"width": 1280, "height": 720}
CONFIG = """\
name: line
input: {path: results/demo/input/demo.sgy}
near_surface: {triggers: true, statics: true}
preprocess: {hum: true, bursts: true, agc: 0.25}
"""
MUTE = [(45, 0.17), (63, 0.3), (89, 0.55)]  # a trace of shot 31, and a time behind its first arrival
PIXEL = """async ([tab, across, down]) => {
    const plot = (await import(document.querySelector("script").src)).views[tab].plots[0];
    const [x, y] = plot.pixelOf({across, down}), box = plot.canvas.getBoundingClientRect();
    return [box.x + x, box.y + y];
}"""


def screenshots(folder: Path) -> Iterator[tuple[str, Image.Image]]:
    """The folder must hold the demo's shots."""
    (folder / "line.yaml").write_text(CONFIG)
    (folder / "line_mutes.csv").unlink(missing_ok=True)
    shutil.rmtree(folder / "results/line/kept", ignore_errors=True)
    command = [sys.executable, "-m", "crs"]
    subprocess.run([*command, "run", "line.yaml", "--quiet"], cwd=folder, check=True)
    command += ["view", "line.yaml", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport=SCREEN)
                page.goto(next(text.strip() for text in server.stdout if text.startswith("http")))
                for name in _mend(page):
                    _settle(page)
                    yield name, Image.open(BytesIO(page.screenshot())).convert("RGB")
        finally:
            server.terminate()


def _mend(page: Page) -> Iterator[str]:
    """Yields a picture's name when the page shows it."""
    page.wait_for_selector("#gather[aria-busy=false]")
    page.fill("#run-name", "no mute")
    page.click("#keep")
    page.click("#tab-sections")
    _click(page, "sections", 1200, 0.085)
    yield "viewer_operator"

    page.click("#close-side")
    page.click("#tab-gathers")
    page.fill("#shot", "31")
    page.locator("#shot").blur()
    page.select_option("#gather-gain", "agc")
    page.select_option("#gather-tool", "top")
    for point in MUTE:
        _click(page, "gathers", *point)
    yield "viewer_mute"

    page.click("#run")
    page.wait_for_selector("#run-state[data-state=done]", timeout=600_000)
    page.click("#tab-sections")
    page.select_option("#shown-run", "no mute")
    page.select_option("#other-run", label="Last run")
    yield "viewer_wipe"


def _click(page: Page, tab: str, across: float, down: float) -> None:
    _settle(page)
    page.mouse.click(*page.evaluate(PIXEL, [tab, across, down]))


def _settle(page: Page) -> None:
    for _ in range(2):  # one request may lead to the next
        page.wait_for_timeout(200)
        page.wait_for_selector("[aria-busy=true]", state="detached")
