"""The report in headless Chromium."""

import io
import shutil

import numpy as np
import pytest
from PIL import Image


@pytest.fixture(scope="module", params=[1366, 360], ids=["laptop", "phone"])
def page(request, browser, finished_run, tmp_path_factory):
    """Opened from a folder of its own, as by a colleague who got it by mail."""
    path = shutil.copy(
        finished_run / "results/tiny/report.html", tmp_path_factory.mktemp("mail") / "report.html"
    )
    phone = request.param < 500
    page = browser.new_page(viewport={"width": request.param, "height": 760}, is_mobile=phone, offline=True)
    page.asked, page.faults = [], []
    page.on("request", lambda request: page.asked.append(request.url))
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("console", lambda message: page.faults.append(message.text))
    page.goto(path.as_uri())
    yield page
    page.close()


def test_it_opens_with_the_image_and_the_zones_and_a_link_opens_a_chapter(page):
    image, zones = (page.locator(f"#figure-{name}").bounding_box()["y"] for name in ("prestack", "zones"))
    assert image < 760 and image < zones and not page.locator("#figure-stack").is_visible()
    page.click("nav a[href='#stack']")
    assert page.locator("#figure-stack").is_visible() and not page.locator("#figure-velocity").is_visible()


def test_it_loads_nothing_but_itself(page):
    assert [url for url in page.asked if not url.startswith("data:")] == [page.url.partition("#")[0]]
    assert page.faults == []
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) > 25 and min(widths) > 500


def test_nothing_is_wider_than_the_window(page):
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    page.evaluate("document.querySelector('h1').textContent = 'W'.repeat(100)")
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_every_link_leads_to_one_place_on_the_page(page):
    counts = page.evaluate("[...document.links].map(link => document.querySelectorAll(link.hash).length)")
    assert len(counts) > 10 and set(counts) == {1}


def test_the_slider_uncovers_the_crs_stack(page):
    page.click("#open-all")
    frame, slider = page.locator("#stack .frame").first, page.locator("#stack input").first

    def roughness():
        """Of the left and the right part of the section. The CMP stack is the rougher one."""
        grey = np.asarray(Image.open(io.BytesIO(frame.screenshot())).convert("L"), float)
        rows, parts = slice(len(grey) // 5, -len(grey) // 5), np.array_split(grey, 6, axis=1)
        return np.array([np.abs(np.diff(parts[n][rows], axis=1)).mean() for n in (1, 4)])

    halves = roughness()
    slider.press("End")
    cmp = roughness()
    box = frame.bounding_box()
    page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.05 * box["width"], box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    assert abs(int(slider.input_value()) - 5) <= 1
    crs = roughness()
    assert (cmp > 1.5 * crs).all()
    assert halves == pytest.approx([cmp[0], crs[1]], rel=0.1)


def test_a_figure_enlarges_and_closes(page):
    page.click("#open-all")
    page.locator("#stack").get_by_text("Enlarge right").first.click()
    image = page.locator("dialog img")
    assert image.get_attribute("alt") == "CRS stack, masked"
    assert image.bounding_box()["width"] > 900
    page.get_by_role("button", name="Close").click()
    assert not image.is_visible()
