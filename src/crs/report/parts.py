"""What a chapter of the report is made of."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crs.config.stack import StackConfig
from crs.plots.files import PANEL, WIDE, Plot, inner_size
from crs.plots.sections import display_power, draw_section, gained
from crs.plots.style import clip_of, edges
from crs.qc.assessment import Assessment

if TYPE_CHECKING:
    import xarray as xr


class Exhibit(NamedTuple):
    """One figure, two of the same frame under a slider, or only a caption."""

    caption: str
    plots: tuple[Plot, ...]


class Chapter(NamedTuple):
    name: str
    title: str
    needs: str  # the file without which it has nothing to show
    target: str  # that makes the file
    exhibits: Callable[[Assessment], Iterator[Exhibit]]


def figure(name: str, title: str, caption: str, draw: Callable, *data: Any, size: tuple = PANEL) -> Exhibit:
    """`draw` is called with the axes and then `data`."""
    return Exhibit(caption, (Plot(name, title, lambda ax: draw(ax, *data), size),))


def sections(
    caption: str, *shown: tuple[str, str, xr.Dataset, str], size: tuple = WIDE, over: Callable | None = None
) -> Exhibit:
    """One or two seismic sections, each (file name, title, dataset, variable), on one gain and grey scale.

    `over` is called with the axes of each, to draw on it.
    """
    power = display_power(*shown[-1][2:])
    clips = [clip_of(values) for each in shown if (values := gained(*each[2:], power)).any()]
    clip = float(np.exp(np.mean(np.log(clips or [1.0]))))

    def draw(dataset: xr.Dataset, variable: str, ax: Any) -> None:
        draw_section(ax, dataset, variable, power=power, clip=clip)
        if over:
            over(ax)

    plots = tuple(
        Plot(name, title, partial(draw, data, variable), size) for name, title, data, variable in shown
    )
    dataset = shown[-1][2]
    if power:
        caption += (
            f" Shown with a gain of {'depth' if 'depth' in dataset.dims else 'time'} to the power {power:g}."
        )
    if "depth" in dataset.dims:
        axes = "x" if dataset["x"].ndim else "y", "depth"  # a crossline runs along y
        across, down = np.divide(inner_size(size), [np.ptp(edges(dataset[name])) for name in axes])
        caption += f" The vertical scale is {down / across:.2g} times the horizontal."
    return Exhibit(caption, plots)


def mask_caption(config: StackConfig) -> str:
    return f"Grey where semblance × fold is below {config.min_significance:g}."
