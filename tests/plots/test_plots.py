from dataclasses import replace

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from report.runs import results_of

from crs.config.stack import StackConfig
from crs.core.messages import CrsError
from crs.modelling import tiny_line
from crs.plots import plot_section, search
from crs.plots.files import Plot, render
from crs.plots.sections import display_power
from crs.qc.events import significant


def section(values, down="time", units="1", name="stack"):
    x, vertical = 100 + 10.0 * np.arange(len(values)), 0.004 * np.arange(values.shape[1])
    return xr.Dataset({name: (("cmp", down), values, {"units": units})}, {"x": ("cmp", x), down: vertical})


def axes():
    return FigureCanvasAgg(Figure()).figure.add_subplot()


def grey_at(ax, x, y):
    ax.figure.canvas.draw()
    pixels, (column, row) = np.asarray(ax.figure.canvas.buffer_rgba()), ax.transData.transform((x, y))
    return pixels[len(pixels) - round(row), round(column), :3].mean()


@pytest.mark.parametrize("transposed", [False, True])
def test_a_peak_is_black_and_in_its_place_with_time_running_down(transposed):
    values = np.zeros((20, 30))
    values[3, 25], values[15, 5] = 1, -1
    dataset = section(values)
    ax = plot_section(dataset.transpose() if transposed else dataset, ax=axes())
    assert grey_at(ax, 130, 0.1) < 15 and grey_at(ax, 250, 0.02) > 240 and 120 < grey_at(ax, 200, 0.06) < 135
    assert ax.yaxis_inverted() and ax.get_xlabel().endswith("(m)") and ax.get_ylabel().endswith("(s)")


def test_a_depth_image_is_blank_above_its_datum():
    dataset = section(np.ones((20, 30)), "depth", name="image").assign(datum=("cmp", np.full(20, -0.05)))
    ax = plot_section(dataset, "image", axes())
    assert grey_at(ax, 200, 0.03) == 255 and grey_at(ax, 200, 0.07) < 15


@pytest.mark.parametrize(
    ("name", "units", "label"),
    [("v_nmo", "m/s", "(m/s)"), ("k_nip_2", "1/m", "(1/km)"), ("other", "Hz", "other (Hz)")],
)
@pytest.mark.parametrize("value", [0.0, 2000.0, np.nan])
def test_a_quantity_has_a_colour_bar_with_its_unit_even_when_it_is_constant(name, units, label, value):
    ax = plot_section(section(np.full((3, 4), value), units=units, name=name), name, axes())
    ax.figure.canvas.draw()
    assert ax.figure.axes[1].get_ylabel().endswith(label)


def test_without_axes_it_makes_a_pyplot_figure_and_leaves_the_settings():
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    before = dict(matplotlib.rcParams)
    assert plot_section(section(np.zeros((1, 5)))).figure is plt.gcf()
    assert dict(matplotlib.rcParams) == before
    plt.close()


def test_a_wrong_variable_is_answered_with_the_right_ones():
    with pytest.raises(CrsError, match="'image'. Choose one of stack"):
        plot_section(section(np.zeros((3, 4))), "image")


def test_a_volume_is_drawn_one_line_at_a_time():
    cube = xr.Dataset(
        {"stack": (("inline", "crossline", "time"), np.ones((2, 3, 4)))}, {"crossline": [7, 8, 9]}
    )
    with pytest.raises(CrsError, match="Select one line"):
        plot_section(cube)
    ax = plot_section(cube.isel(inline=0), ax=axes())
    assert (ax.get_xlabel(), ax.get_xlim()) == ("Crossline", (6.5, 9.5))


@pytest.mark.parametrize(("decay", "power"), [(0, 0), (1.1, 1), (2, 2)])
def test_the_display_gain_makes_up_for_decay(decay, power):
    noise = np.random.default_rng(0).normal(size=(50, 600))
    assert display_power(section(noise / (np.arange(600) + 60.0) ** decay), "stack") == pytest.approx(
        power, abs=0.5
    )


def test_titles_are_not_read_as_formulas_or_tex():
    with matplotlib.rc_context({"text.usetex": True}):
        images = [render(Plot("", text, lambda ax: None), text) for text in ("$\\oops{$", "$a$", "a")]
    assert len({image.tobytes() for image in images}) == 3


def test_attributes_show_on_the_reflections_and_not_in_the_noise(finished_run):
    stack = results_of(finished_run)["stack.nc"].isel(cmp=slice(20, -20))
    rays = tiny_line().zero_offset(stack["easting"].values, stack["datum"].values)
    distance = np.abs(rays["time"].values[:, None] - stack["time"].values)
    distance = np.stack([distance[rays["trace"] == trace].min(axis=0) for trace in range(stack.sizes["cmp"])])
    assert significant(stack, StackConfig())[distance < 0.008].mean() > 0.98
    assert significant(stack, StackConfig())[distance > 0.05].mean() < 0.02


def test_the_drawn_operators_lie_on_the_reflections(finished_run):
    results, ax = results_of(finished_run), axes()
    clean = replace(results.survey, data=replace(tiny_line(), noise=0.0).survey().data)
    search.operators(ax, clean, results.plan, results.events, 60)
    peaks = []
    for curve in ax.lines:
        place, time = curve.get_data()
        gather = np.asarray(ax.images[round(place.mean())].get_array())
        live = np.flatnonzero(np.isfinite(time))
        peaks += list(
            np.abs(gather[np.rint(time[live] / clean.interval).astype(int), live])
            / np.abs(gather).max(axis=0)[live]
        )
    assert len(ax.images) == 5 and len(peaks) > 50
    assert np.median(peaks) > 0.75
