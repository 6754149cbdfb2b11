"""The sections and volumes of a run, and the cuts through them that the page shows."""

import re
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from crs.core.messages import CrsError
from crs.io.store.files import open_dataset
from crs.plots import style
from crs.plots.sections import LOOKS, VERTICAL, look_of
from crs.viewer.line import NotMade, OpenLine, read_summary, signature
from crs.viewer.panels import Asked, Gain, Panel, axis, panel, trace_axis, with_gain
from crs.viewer.runs import folder_of_run

# The only files that the viewer opens as sections, without their ending, in the order of the menu.
RESULTS = {
    "stack": "Stack, on the floating datum",
    "stack3d": "Stack, on the floating datum",
    "redatumed": "Stack, on the flat datum",
    "redatumed3d": "Stack, on the flat datum",
    "time_migrated": "Poststack time migration",
    "prestack_time": "Prestack time migration",
    "psdm_in_time": "Prestack depth migration, in time",
    "prestack": "Prestack depth migration",
    "poststack": "Poststack depth migration",
    "poststack3d": "Poststack depth migration",
    "velocity": "Velocity model",
    "velocity3d": "Velocity model",
    "near_surface": "Near surface",
    "stages": "Before statics and optimisation",
    "attributes": "Radii and velocities",
    "every_sample": "Search at every sample",
    "split_half": "Split halves",
    "cds": "CDS stack",
    "cds_redatumed": "CDS stack, on the flat datum",
    "cds_image": "CDS depth image",
    "diffractions": "Diffractions",
    "diffraction_image": "Diffraction image",
}
MOST_SAMPLES = 2000  # along each axis of a cut. The page asks for more detail as it zooms
ALONG = {"x": "Distance along the inlines, x (m)", "y": "Distance along the crosslines, y (m)"}


class ResultAsked(Asked):
    run: str = ""  # the name of a kept one
    result: str = "stack"


class SectionAsked(ResultAsked):
    variable: str = "stack"
    cut: Literal["inline", "crossline", "slice"] = "inline"  # of a volume
    at: float | None = None  # where: the y, the x, or the time or depth. Default: in the middle
    left: float = -np.inf
    right: float = np.inf
    gain: Gain = "none"


class ImageGatherAsked(Asked):
    run: str = ""
    x: float = Field(description="m")


def catalogue(line: OpenLine) -> list[dict[str, Any]]:
    """List the last run's results, each with the variables that can be drawn. The stack is always first."""
    found = []
    for result, title in RESULTS.items():
        path = line.folder / f"{result}.nc"
        variables = line.held(f"variables {result}", signature(path), partial(_variables, path))
        if not variables and result.startswith("stack"):
            variables = [{"name": "stack", "title": "CRS stack", "is_amplitude": True, "down": "time"}]
        if variables and result.endswith("3d") == line.config.is_volume:
            found.append({"result": result, "title": title, "variables": variables})
    return found


def section(line: OpenLine, asked: SectionAsked) -> Panel:
    """Cut a variable between `left` and `right`. `whole` gives the ends of the uncut section."""
    folder = folder_of_run(line, asked.run)
    with _opened(folder, asked.result) as dataset:
        if asked.variable not in dataset or not _is_section(dataset[asked.variable]):
            raise CrsError(f"This run's {asked.result}.nc has no section `{asked.variable}`.")
        cut, across, about = _cut(dataset, asked)
        values, down = cut[asked.variable], str(cut[asked.variable].dims[-1])
        along = cut[across].to_numpy()
        first, end = np.searchsorted(along, [asked.left, asked.right]) + [-1, 1]
        first = int(np.clip(first, 0, along.size - 1))
        columns = slice(first, max(end, first + 1), 1 + (min(end, along.size) - first) // MOST_SAMPLES)
        rows = slice(None, None, 1 + values.shape[1] // MOST_SAMPLES)
        samples = values[columns, rows].to_numpy()
        is_slice = down not in VERTICAL
        look = look_of(asked.variable, values.attrs.get("units", "1"))
        if down == "depth" and "datum" in cut:
            about["ground"] = -cut["datum"].to_numpy()[columns]
        return panel(
            samples if look or is_slice else with_gain(samples, asked.gain),
            axis(along[columns], ALONG[across] if "inline" in dataset.dims else style.DISTANCE),
            axis(cut["y" if is_slice else down].to_numpy()[rows], ALONG["y"] if is_slice else VERTICAL[down]),
            look,
            whole=style.edges(along),
            is_thinned=columns.step > 1,
            zones=read_summary(folder).get("zones", []),
            **about,
        )


def image_gather(line: OpenLine, asked: ImageGatherAsked) -> Panel:
    with _opened(folder_of_run(line, asked.run), "prestack") as image:
        nearest = int(np.abs(image["gather_x"].to_numpy() - asked.x).argmin())
        x = float(image["gather_x"][nearest])
        return panel(
            image["gathers"][nearest].to_numpy(),
            trace_axis(image["offset"].to_numpy().round(), style.OFFSET),
            axis(image["depth"].to_numpy(), style.DEPTH),
            title=f"Image gather at x = {x:,.6g} m",
            x=x,
        )


def tomography_picks(line: OpenLine, asked: Asked) -> dict[str, Any]:
    """The last run's picks. Those that were kept have an empty `reason`."""
    tables = [
        table for name in ("picks.csv", "rejected_picks.csv") if (table := line.table(name)) is not None
    ]
    if not tables:
        raise NotMade("are no tomography picks", "velocity")
    picks = pd.concat([table for table in tables if len(table)] or tables)
    picks = picks.reindex(columns=["x", "y", "time", "angle", "v0", "v_nmo", "reason"]).astype(
        {"reason": object}
    )
    return {"picks": picks.fillna({"reason": ""}), "are_given": line.config.picks.path is not None}


def _opened(folder: Path, result: str) -> xr.Dataset:
    if result not in RESULTS:
        raise CrsError(f"{result!r} is no result that the viewer shows.")
    if not (folder / f"{result}.nc").is_file():
        raise NotMade(f"is no {result}.nc in this run", "stack" if result.startswith("stack") else "all")
    return open_dataset(folder / f"{result}.nc")


def _is_section(values: xr.DataArray) -> bool:
    return (
        values.dims[:-1] in (("cmp",), ("inline", "crossline"))
        and values.dims[-1] in VERTICAL
        and values.size > 0
    )


def _variables(path: Path) -> list[dict[str, Any]]:
    if not path.is_file():
        return []
    found = []
    with open_dataset(path) as dataset:
        for name, values in dataset.items():
            if _is_section(values):
                look = look_of(str(name), values.attrs.get("units", "1"))
                long_name = values.attrs.get("long_name", str(name))
                is_shared = look and sum(each.label == look.label for each in LOOKS.values()) > 1
                title = look.label if look and not is_shared else long_name
                if rank := re.search(r"_(\d)$", str(name)):
                    title += f", dip {rank[1]}"
                title = title[0].upper() + title[1:]
                found.append(
                    {"name": name, "title": title, "is_amplitude": not look, "down": values.dims[-1]}
                )
    return sorted(found, key=lambda each: (not each["is_amplitude"], each["name"] not in ("stack", "image")))


def _cut(dataset: xr.Dataset, asked: SectionAsked) -> tuple[xr.Dataset, str, dict[str, Any]]:
    """Return a 2-D dataset, the coordinate that runs across it, and where in a volume it lies."""
    if "inline" not in dataset.dims:
        return dataset, "x", {}
    down = str(dataset[asked.variable].dims[-1])
    dimension, coordinate = {
        "inline": ("inline", "y"),
        "crossline": ("crossline", "x"),
        "slice": (down, down),
    }[asked.cut]
    places = dataset[coordinate].to_numpy()
    number = places.size // 2 if asked.at is None else int(np.abs(places - asked.at).argmin())
    cut = dataset.isel({dimension: number})
    if asked.cut == "slice":
        cut = cut[[asked.variable]].transpose("crossline", "inline")
        title = f"Slice at {places[number]:,.6g} {'m' if down == 'depth' else 's'}"
    else:
        title = f"{asked.cut.capitalize()} {number + 1}, at {coordinate} = {places[number]:,.6g} m"
    about = {"at": places[number], "cuts": axis(places, coordinate), "title": title}
    return cut, "y" if asked.cut == "crossline" else "x", about
