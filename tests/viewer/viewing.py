"""Starting `crs view`, and using its page as a user does."""

import re
import signal
from contextlib import contextmanager

from workflow.harness import CRS, finish, start

PLOTS = {
    "gather": "gathers.plots[0]",
    "section": "sections.plots[0]",
    "side": "sections.plots[1]",
    "semblance": "velocities.plots[0]",
    "corrected": "velocities.plots[1]",
}
LONGEST_RUN = 300_000  # ms


@contextmanager
def viewer(folder, config, *options):
    """Yields the link. The viewer must end on Ctrl-C without a fault."""
    process = start(folder, [*CRS, "view", config, "--no-browser", "--cores", "1", *options])
    try:
        yield next(text.strip() for text in process.stdout if re.match("http://", text))
    finally:
        process.send_signal(signal.SIGINT)
        finish(process)


class User:
    """Places on a plot are given in the coordinates of its axes."""

    def __init__(self, browser, link):
        self.page = browser.new_page(viewport={"width": 1366, "height": 768})
        self.faults, self.asked = [], []
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("request", lambda request: self.asked.append(request.url))
        self.page.goto(link)
        self.page.wait_for_selector("#gather[aria-busy=false]")

    def wait(self):
        """Until all is saved and drawn. One request may lead to the next, so it must stay so for a moment."""
        script = """async () => {
            for (let calm = 0; calm < 3; calm = document.querySelector('[aria-busy=true]') ? 0 : calm + 1)
                await new Promise((resolve) => setTimeout(resolve, 10));
        }"""
        self.page.evaluate(script)

    def plot(self, pane, expression):
        """Evaluate an expression in which `plot` is the pane's, and `panel` its first layer's."""
        script = f"""async () => {{
            const {{views}} = await import(document.querySelector('script').src);
            const plot = views.{PLOTS[pane]}, panel = plot.layers[0]?.panel;
            return {expression};
        }}"""
        return self.page.evaluate(script)

    def point_at(self, pane, across, down):
        x, y = self.plot(pane, f"plot.pixelOf({{across: {across}, down: {down}}})")
        box = self.page.locator(f"#{pane} canvas").bounding_box()
        self.page.mouse.move(box["x"] + x, box["y"] + y)

    def drag(self, pane, first, *others, shift=False):
        """With one place, it is a click."""
        self.point_at(pane, *first)
        if shift:
            self.page.keyboard.down("Shift")
        self.page.mouse.down()
        for place in others:
            self.point_at(pane, *place)
        self.page.mouse.up()
        self.page.keyboard.up("Shift")
        self.wait()

    def choose(self, **menus):
        for name, value in menus.items():
            self.page.select_option(f"#{name.replace('_', '-')}", value)
            self.wait()

    def type(self, name, text):
        self.page.fill(f"#{name}", text)
        self.page.locator(f"#{name}").blur()
        self.wait()

    def press(self, key):
        self.page.keyboard.press(key)
        self.wait()

    def click(self, selector):
        self.page.click(selector)
        self.wait()

    def text(self, selector):
        return self.page.inner_text(selector)

    def run(self, button):
        self.page.click(button)
        self.page.wait_for_selector("#run-state[data-state=running]")
        self.page.wait_for_selector("#run-state:not([data-state=running])", timeout=LONGEST_RUN)
        assert "is done" in self.text("#run-state"), self.page.text_content("#log")
        self.wait()
