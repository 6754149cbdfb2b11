"""How quickly `crs view` answers in Chromium: python benchmarks/viewer.py CONFIG

Run it in the folder of a finished run. Each time runs from the key or the wheel to the finished picture.
"""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from common import plain_rate
from playwright.sync_api import Page, sync_playwright

REPEATS = 30
SCREEN = {"width": 1920, "height": 1080}
# Sends an event to a pane's canvas, and waits for the answers that it asks for and for the next frame.
TIMED = """async ([pane, type, options]) => {
    const canvas = document.querySelector(`#${pane} canvas`), box = canvas.getBoundingClientRect();
    const place = {clientX: box.x + box.width / 2, clientY: box.y + box.height / 2, bubbles: true};
    const start = performance.now();
    canvas.dispatchEvent(new window[type.kind](type.name, {...place, ...options}));
    do await new Promise((resolve) => setTimeout(resolve));
    while (document.querySelector("[aria-busy=true]"));
    await new Promise(requestAnimationFrame);
    return performance.now() - start;
}"""
KEY, WHEEL = {"kind": "KeyboardEvent", "name": "keydown"}, {"kind": "WheelEvent", "name": "wheel"}


@contextmanager
def opened(config: Path, screen: dict = SCREEN) -> Iterator[tuple[Page, int]]:
    """Yield the page, and the id of the server's process."""
    command = [sys.executable, "-m", "crs", "view", config.name, "--no-browser", "--cores", "2"]
    with subprocess.Popen(command, cwd=config.parent, stdout=subprocess.PIPE, text=True) as server:
        try:
            link = next(text.strip() for text in server.stdout if text.startswith("http"))
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
                    viewport=screen
                )
                page.goto(link)
                page.wait_for_selector("#gather[aria-busy=false]")
                yield page, server.pid
        finally:
            server.terminate()


def settle(page: Page) -> None:
    page.wait_for_timeout(100)
    page.wait_for_selector("[aria-busy=true]", state="detached")


def report(page: Page, what: str, pane: str, event: dict, options: dict) -> None:
    settle(page)
    times = [page.evaluate(TIMED, [pane, event, options]) for _ in range(REPEATS)]
    print(f"{what}: median {np.median(times):.0f} ms, longest {max(times):.0f} ms")


def main(config: Path) -> None:
    print(f"Yardstick: {plain_rate():.2g} contributions a second")
    start = time.perf_counter()
    with opened(config) as (page, process):
        print(f"From the command to the first gather: {time.perf_counter() - start:.1f} s")
        for kind in ("shot", "receiver", "cmp"):
            for stage in ("raw", "processed", "removed"):
                page.select_option("#kind", kind)
                page.select_option("#stage", stage)
                report(page, f"The next {kind} gather, {stage}", "gather", KEY, {"key": "PageDown"})
        report(page, "A zoom of a gather", "gather", WHEEL, {"deltaY": -40})
        page.click("#tab-sections")
        report(page, "A zoom of the stack", "section", WHEEL, {"deltaY": -40})
        page.keyboard.press("0")
        page.select_option("#result", "prestack")
        page.select_option("#overlay", "velocity/velocity")
        report(page, "A zoom of the depth image under the velocity", "section", WHEEL, {"deltaY": -40})

        page.keyboard.press("0")
        start = time.perf_counter()
        page.click("#preview")
        page.wait_for_selector("#run-state[data-state=done]", timeout=600_000)
        print(f"The widest preview: {time.perf_counter() - start:.1f} s")
        peak = Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0]
        print(f"The server's peak memory: {int(peak) / 1e6:.2f} GB")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).absolute())
