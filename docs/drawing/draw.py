"""Every picture of the manual: python docs/drawing/draw.py FOLDER

The tutorial's line is processed in FOLDER, and the pictures go to docs/pictures.
"""

import subprocess
import sys
from pathlib import Path

import faults
import idea
import matplotlib.pyplot as plt
import mending
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import crs
from crs.plots import style

PICTURES = Path(__file__).parents[1] / "pictures"
SHOTS = "results/demo/input/demo.sgy"
WIDTH = 1100  # pixels
QUALITY = {"quality": 62, "optimize": True}  # of the JPEG files, which keeps each near 60 kB
# The tutorial's pictures, and the report's figures that stand side by side in each.
FROM_REPORT = {
    "first_breaks": ("first_breaks", "near_surface"),
    "shots": ("shot_before", "shot_after"),
    "stacks": ("nmo_stack", "trusted_stack"),
    "attributes": ("reliability", "v_nmo"),
    "velocity": ("velocity", "image_gathers"),
    "images": ("poststack", "prestack"),
}


def run_tutorial(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "demo.yaml").unlink(missing_ok=True)
    for words in (["demo", "--dry-run"], ["init", SHOTS], ["run", "demo.yaml", "--quiet"]):
        subprocess.run(
            [sys.executable, "-m", "crs", *words], cwd=folder, stdout=subprocess.DEVNULL, check=True
        )


def side_by_side(paths: list[Path]) -> Image.Image:
    images = [Image.open(path).convert("RGB") for path in paths]
    height = round(WIDTH / sum(image.width / image.height for image in images))
    sheet, left = Image.new("RGB", (WIDTH, height), "white"), 0
    for image in images:
        width = round(image.width * height / image.height)
        sheet.paste(image.resize((width, height), Image.Resampling.LANCZOS), (left, 0))
        left += width
    return sheet


def overview(folder: Path) -> Figure:
    figure, (shot, stack, image) = plt.subplots(
        1, 3, figsize=(12, 4), layout="constrained", width_ratios=[2, 3, 3]
    )
    traces = crs.read_traces(folder / SHOTS)
    middle = (traces.headers["shot"] == traces.headers["shot"].median().round()).to_numpy()
    data = traces.data[middle]
    style.seismic(shot, traces.headers["offset"][middle], traces.time, data, np.percentile(np.abs(data), 90))
    shot.set(title="A raw shot", xlabel=style.OFFSET, ylabel=style.TIME)
    results = folder / "results" / "demo"
    crs.plot_section(xr.load_dataset(results / "stack.nc"), "trusted_stack", stack).set_title("CRS stack")
    depth = xr.load_dataset(results / "prestack.nc").sel(depth=slice(None, 1100))
    crs.plot_section(depth, "trusted_image", image).set_title("Prestack depth image")
    return figure


def save(figure: Figure, name: str) -> None:
    options = QUALITY if name.endswith(".jpg") else {"optimize": True}
    figure.savefig(PICTURES / name, dpi=WIDTH / figure.get_figwidth(), pil_kwargs=options)
    plt.close(figure)


def main(folder: Path) -> None:
    save(idea.draw(), "idea.png")
    run_tutorial(folder)
    save(overview(folder), "overview.jpg")
    for name, figures in FROM_REPORT.items():
        paths = [folder / "results" / "demo" / "figures" / f"{figure}.png" for figure in figures]
        side_by_side(paths).save(PICTURES / f"{name}.jpg", **QUALITY)
    for name, panels in faults.pairs(folder / "demo.yaml"):
        figure, axes = plt.subplots(1, 2, figsize=(11, 3.6), layout="constrained", sharey=True)
        for ax, panel in zip(axes, panels, strict=True):
            crs.plot_section(panel.section, panel.variable, ax).set_title(panel.title)
        save(figure, f"{name}.jpg")
    for name, screenshot in mending.screenshots(folder):
        screenshot.save(PICTURES / f"{name}.jpg", **QUALITY)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
