"""The drawing of the two wavefronts and the stacking surface, for a dome in rock of one velocity."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crs.core.operators import Operator
from crs.plots.style import BLUE, GREY, INK, RED

VELOCITY = 2000.0
ANGLE = np.radians(22)
TO_REFLECTOR, DOME_RADIUS = 600.0, 700.0  # m, along the normal ray
UPWARDS = np.array([np.sin(ANGLE), -np.cos(ANGLE)])  # (x, depth), along that ray


def arc(ax: Axes, below: float, radius: float, half_length: float, **look: object) -> None:
    """About the point of the normal ray that lies `below` metres from the ground."""
    turn = ANGLE + np.linspace(-1, 1, 60) * min(half_length / radius, 1.1)
    x, depth = -below * UPWARDS
    ax.plot(x + radius * np.sin(turn), depth - radius * np.cos(turn), **look)


def wavefronts(ax: Axes, title: str, below: float, colour: str, curvature: str) -> None:
    centre = TO_REFLECTOR + DOME_RADIUS
    point = -TO_REFLECTOR * UPWARDS
    ax.axhline(0, color=INK)
    arc(ax, centre, DOME_RADIUS, 520, color=INK, linewidth=3)
    for left in (0.75, 0.5, 0.25):
        arc(ax, below, below - left * TO_REFLECTOR, 210, color=colour, linewidth=1)
    arc(ax, below, below, 300, color=colour, linewidth=2.5)
    ax.annotate("", (0, 0), point, arrowprops={"arrowstyle": "->", "color": INK})
    ax.plot([0, 0], [0, 260], color=GREY, linestyle=":")
    ax.plot(*point, "o", color=colour)
    ax.text(-52, 245, "β", fontsize=13)
    ax.text(5, -25, "$x_0$", fontsize=13)
    ax.text(-420, -60, curvature, color=colour, fontsize=13)
    ax.text(point[0] - 75, point[1] + 75, "NIP")
    ax.text(30, 720, "Reflector")
    ax.text(300, -20, "Ground")
    ax.set(title=title, xlim=(-620, 480), ylim=(900, -170), aspect="equal")
    ax.axis("off")


def stacking_surface(ax: Axes) -> None:
    t0 = 2 * TO_REFLECTOR / VELOCITY
    k_n, k_nip = 1 / (TO_REFLECTOR + DOME_RADIUS), 1 / TO_REFLECTOR
    operator = Operator.from_attributes(t0, np.degrees(ANGLE), k_n, k_nip, VELOCITY)
    midpoint, half_offset = np.meshgrid(np.linspace(-200, 200, 9), np.linspace(0, 450, 16))
    level = np.zeros(midpoint.shape)
    time = operator.times(2 * midpoint / VELOCITY, level, 2 * half_offset / VELOCITY, level)
    ax.plot_wireframe(midpoint, half_offset, time, color=GREY, linewidth=0.7)
    ax.plot(midpoint[0], half_offset[0], time[0], color=BLUE, linewidth=2.5, label="β and $K_N$")
    ax.plot(
        midpoint[:, 4], half_offset[:, 4], time[:, 4], color=RED, linewidth=2.5, label="$K_{NIP}$: one CMP"
    )
    ax.plot(0, 0, t0, "o", color=INK, label="The output sample")
    ax.set(title="The stacking surface", xlabel="Midpoint (m)", ylabel="Half-offset (m)", zlabel="Time (s)")
    ax.set(xticks=[-200, 0, 200], yticks=[0, 200, 400], zticks=[0.5, 0.6, 0.7, 0.8], zlim=(0.85, 0.5))
    ax.view_init(22, -50)
    ax.set_box_aspect(None, zoom=0.8)
    ax.legend(loc="upper right", frameon=False, fontsize=9)


def draw() -> Figure:
    figure = plt.figure(figsize=(12, 4.2), layout="constrained")
    figure.get_layout_engine().set(rect=(0, 0, 0.97, 0.95))
    wavefronts(figure.add_subplot(131), "NIP wave: a point explodes", TO_REFLECTOR, RED, "$K_{NIP}$")
    wavefronts(
        figure.add_subplot(132),
        "Normal wave: the reflector explodes",
        TO_REFLECTOR + DOME_RADIUS,
        BLUE,
        "$K_N$",
    )
    stacking_surface(figure.add_subplot(133, projection="3d"))
    return figure
