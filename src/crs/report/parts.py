"""What a chapter of the report is made of."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from crs.config.stack import StackConfig
from crs.plots.files import MEDIUM, PANEL, WIDE, Plot, inner_size
from crs.plots.sections import display_power, first_shown, gained, numbered_section
from crs.plots.style import clip_of, edges
from crs.qc.assessment import Assessment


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


def quantity(
    dataset: xr.Dataset, variable: str, title: str, caption: str, name: str = "", size: tuple = PANEL
) -> Exhibit:
    """A section in colour. Its file has the variable's name, unless it is given another."""
    return figure(name or variable, title, caption, numbered_section, dataset, variable, size=size)


def sections(caption: str, *shown: tuple[str, str, xr.Dataset, str], size: tuple = WIDE) -> Exhibit:
    """One or two seismic sections, each (file name, title, dataset, variable), on one gain and grey scale."""
    power = display_power(*shown[-1][2:])
    clips = [clip_of(values) for each in shown if (values := gained(*each[2:], power)).any()]
    clip = float(np.exp(np.mean(np.log(clips or [1.0]))))

    def draw(dataset: xr.Dataset, variable: str, ax: Any) -> None:
        numbered_section(ax, dataset, variable, power=power, clip=clip)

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


def reliability(section: xr.Dataset, place: str = "") -> Iterator[Exhibit]:
    """The states of a stack's samples. Release 0.1.0 wrote neither, and 0.2.0 only the first."""
    captions = {
        "reliability": "Near 1 where all offsets show the same wavelet, at a plausible velocity.",
        "untested": "Near 1 where the offsets are too few or too short to test an event. It is not masked.",
    }
    for name, caption in captions.items():
        if name in section:
            yield quantity(section, name, f"{name.capitalize()}{place}", caption, size=MEDIUM)


def on_flat_datum(name: str, title: str, section: xr.Dataset, size: tuple = WIDE) -> Exhibit:
    caption = f"Time zero is at the flat datum, at an elevation of {float(section['datum'][0]):,.1f} m."
    return sections(caption, (name, title, section, first_shown(section)), size=size)


def mask_caption(config: StackConfig) -> str:
    return f"Grey where semblance × fold is below {config.min_significance:g}."
