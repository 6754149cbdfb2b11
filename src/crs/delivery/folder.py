"""Write the delivery: SEG-Y and a plot of each section, the CDP coordinates, and a page about them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from crs.config import Config
from crs.config.history import finishing_steps, history, polarity
from crs.core.survey import Survey, fold_of
from crs.delivery.contents import OF_A_LINE, OF_A_VOLUME, FinalSections, Item
from crs.geometry.projection import to_angles
from crs.io.export.sample_axis import LARGEST_INT16, resampled, sample_axis
from crs.io.export.sections import bin_headers, datum_text
from crs.io.export.segy_writer import write_segy
from crs.io.export.text_header import projection_text, with_history
from crs.io.store.files import atomic, write_csv
from crs.plots.sheet import PaperScales, ScaledSection, as_pdf
from crs.report.html import write_page

FINISHED = "_finished"  # ends the name of a finished copy


class Copy(NamedTuple):
    """An item, plain or finished."""

    item: Item
    is_finished: bool

    @property
    def name(self) -> str:
        return self.item.name + (FINISHED if self.is_finished else "")

    @property
    def title(self) -> str:
        return self.item.title + (", finished" if self.is_finished else "")


class Delivery:
    def __init__(self, config: Config, results: dict[str, xr.Dataset], survey: Survey, summary: dict) -> None:
        """`results` are named as in `contents`, and `summary` is the contents of `summary.json`."""
        self.config, self.survey, self.summary = config, survey, summary
        self.sections = FinalSections(results, config.deliver)
        self.bins = cdp_table(survey, results["model"], self.sections.level)

    def write(self, folder: Path) -> None:
        """The page comes last. Finished copies that the config no longer asks for are removed."""
        listed = []
        for item in OF_A_VOLUME if self.survey.is_volume else OF_A_LINE:
            for copy in (Copy(item, False), Copy(item, True)):
                if copy.is_finished and (item.variable == "velocity" or not self.config.deliver.finishes()):
                    for ending in (".sgy", ".pdf", "_crossline.pdf"):
                        (folder / f"{copy.name}{ending}").unlink(missing_ok=True)
                    continue
                middle = self._write_segy(folder / f"{copy.name}.sgy", copy)
                plots = list(self._write_plots(folder, copy, middle))
                listed.append(
                    {"section": copy, "plots": plots, "steps": self._steps(copy), **self._axis(item)}
                )
        write_csv(folder / "cdp.csv", self.bins)
        about = {"facts": self._facts(), "summary": self.summary, "columns": list(self.bins)}
        write_page(folder / "index.html", "delivery.html", name=self.config.name, listed=listed, **about)

    def _steps(self, copy: Copy) -> list[str]:
        steps = history(self.config, copy.item.product)
        if copy.item.result == "in_time":
            steps.append("Stretch to vertical time")
        return steps + (finishing_steps(self.config.deliver) if copy.is_finished else [])

    def _facts(self) -> list[str]:
        datum = datum_text(np.array(self.sections.level), self.sections.velocity)
        return [*datum, polarity(self.config), *projection_text(self.survey.grid.epsg)]

    def _axis(self, item: Item) -> dict[str, Any]:
        down, is_depth = self.sections.down(item), self.sections.is_in_depth(item)
        step = f"{down[1] - down[0]:g} m" if is_depth else f"{1e3 * (down[1] - down[0]):g} ms"
        return {"axis": f"{down[0]:g} to {down[-1]:,.5g} {'m' if is_depth else 's'}, every {step}"}

    def _write_segy(self, path: Path, copy: Copy) -> dict[str, list[np.ndarray]]:
        """Return the traces of the middle `inline` and `crossline`. A line is the only inline."""
        item, sections, grid = copy.item, self.sections, self.survey.grid
        down, is_depth = sections.down(item), sections.is_in_depth(item)
        axis = sample_axis(down[0], down[1] - down[0], down.size, is_depth)
        variable = sections.results[item.result][item.variable]
        is_velocity = item.variable == "velocity"
        middle: dict[str, list[np.ndarray]] = {"inline": [], "crossline": []}

        def inlines() -> Iterator[np.ndarray]:
            for number in range(grid.count_y):
                line = sections.samples(item, number, copy.is_finished)
                middle["crossline"].append(line[grid.count_x // 2].copy())
                if number == grid.count_y // 2:
                    middle["inline"].extend(line)
                yield resampled(line, axis, "linear" if is_velocity else "sinc")

        bins = self.bins
        headers = bin_headers(sections.results["stack"][["stack", "datum", "v0"]], "stack")
        ground = bins.get("ground", bins["floating_datum"]).to_numpy()
        headers |= {"source_elevation": ground, "receiver_elevation": ground}
        headers["fold"] = bins["fold"].to_numpy().clip(0, LARGEST_INT16)
        text = [f"Name: {self.config.name}", f"Section: {copy.title}"]
        text.append("Samples: velocity in m/s" if is_velocity else "Samples: amplitude, without a unit")
        text += [variable.attrs["comment"]] if "comment" in variable.attrs else []
        text += [*self._facts(), f"Verdict of the run's own checks: {self.summary['verdict']}"]
        text = with_history(text, self._steps(copy))
        write_segy(path, inlines(), axis.first, axis.step, headers, text, is_depth)
        return middle

    def _write_plots(self, folder: Path, copy: Copy, middle: dict[str, list[np.ndarray]]) -> Iterator[str]:
        """A volume gets its middle inline and crossline. Yields the files' names."""
        item, sections, grid, settings = copy.item, self.sections, self.survey.grid, self.config.deliver
        length = max(grid.count_x * grid.size_x, grid.count_y * grid.size_y)
        typical = 2 * sections.depth[-1] / sections.time[-1]
        scales = PaperScales.chosen(
            length, sections.time[-1], typical, settings.scale, settings.cm_per_second
        )
        steps = [f"{number}. {step}" for number, step in enumerate(self._steps(copy), 1)]
        paragraphs = [
            ["Datum and conventions", *self._facts()],
            ["Processing", *steps],
            ["The run's own checks", f"{self.summary['headline']} {self.summary['reason']}"],
        ]
        cuts = [("inline", grid.count_y // 2, "crossline", "x", ".pdf")]
        if grid.is_volume:
            cuts.append(("crossline", grid.count_x // 2, "inline", "y", "_crossline.pdf"))
        for kind, number, other, along, ending in cuts:
            bins = self.bins[self.bins[kind] == number + 1] if grid.is_volume else self.bins
            sheet = ScaledSection(
                name=self.config.name,
                title=copy.title + (f", {kind} {number + 1}" if grid.is_volume else ""),
                values=np.array(middle[kind]),
                down=sections.down(item),
                is_depth=sections.is_in_depth(item),
                unit="m/s" if item.variable == "velocity" else "",
                bins=bins.assign(along=bins[along], number=bins[other if grid.is_volume else "cdp"]),
                numbered=other.capitalize() if grid.is_volume else "CDP",
                level=sections.level,
                paragraphs=paragraphs,
            )
            with atomic(folder / f"{copy.name}{ending}") as scratch:
                scratch.write_bytes(as_pdf(sheet, scales))
            yield f"{copy.name}{ending}"


def cdp_table(survey: Survey, model: xr.Dataset, level: float) -> pd.DataFrame:
    """The rows of `cdp.csv`, in the order of the SEG-Y's traces."""
    grid = survey.grid
    by_inline = np.arange(grid.count_x * grid.count_y).reshape(grid.count_x, -1).T.ravel()
    table = grid.places().assign(fold=fold_of(survey)).iloc[by_inline].reset_index(drop=True)
    table.insert(0, "cdp", table.index + 1)
    if grid.is_volume:
        table.insert(1, "inline", table.index // grid.count_x + 1)
        table.insert(2, "crossline", table.index % grid.count_x + 1)
    else:
        stations = survey.stations.sort_values("x")
        table = table.drop(columns="y").assign(ground=np.interp(grid.x, stations["x"], stations["elevation"]))
    table = table.assign(floating_datum=model["datum"].to_numpy().ravel(), final_datum=level).round(3)
    if grid.epsg:
        angles = to_angles(table["easting"].to_numpy(), table["northing"].to_numpy(), grid.epsg)
        table["longitude"], table["latitude"] = np.round(angles, 8)
    return table
