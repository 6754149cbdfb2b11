"""Redatuming to a level surface along the zero-offset rays (Heilmann, 2007, sections 3.3 and 4.7).

Moving each sample by its own angle would tear the section wherever the angle jumps. Instead each
event's wavelet moves whole, along its horizon, so every dip is kept. What lies between the events is
looked up backwards along a smoothed angle field, which leaves no holes.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft
from scipy.ndimage import gaussian_filter, map_coordinates

from crs.config.redatum import RedatumConfig
from crs.messages import CrsError, derived
from crs.operators import Operator, fresnel_half_width, nmo_velocity
from crs.stack.layout import paste, ranked
from crs.stack.result import described
from crs.wavelets import ownership


class Datum(NamedTuple):
    """The floating datum at some points, and the layer above it."""

    rise: np.ndarray  # m, up to the level datum
    slope: np.ndarray  # radians
    curvature: np.ndarray
    v0: np.ndarray
    velocity: float  # of the layer


def lift(angle: Any, k_nip: Any, k_n: Any, datum: Datum) -> dict[str, np.ndarray]:
    """A ray's new attributes, with its move `dx`, delay `dt` and change of amplitude `spreading`.

    Equations 3.28 to 3.36, with the sign of the curvature term corrected. The amplitude ratio is that
    of equation 3.31, inverted, and written so that it stays finite for diffractions.
    """
    ratio, below = datum.velocity / datum.v0, np.radians(angle) + datum.slope
    above = np.arcsin(np.clip(ratio * np.sin(below), -0.98, 0.98))
    emergence = np.clip(above - datum.slope, -1.4, 1.4)
    path, moved, spreading = datum.rise / np.cos(emergence), {}, 1.0
    for name, k in (("k_nip", k_nip), ("k_n", k_n)):
        bent = ratio * (k * np.cos(below) ** 2 - datum.curvature * np.cos(below)) + datum.curvature * np.cos(
            above
        )
        refracted = bent / np.cos(above) ** 2
        growth = np.maximum(1 + refracted * path, 0.2)  # short of a caustic within the layer
        moved[name], spreading = refracted / growth, spreading / np.sqrt(growth)
    shifts = {"dx": datum.rise * np.tan(emergence), "dt": 2 * path / datum.velocity}
    return {"angle": np.degrees(emergence), **moved, **shifts, "spreading": spreading}


def redatum(section: xr.Dataset, config: RedatumConfig) -> xr.Dataset:
    """The stack, coherence and attributes of `stack.nc` as they would be recorded on a level datum."""
    datum, level = _layer(section, config)
    time, x = _longer_time(section, datum), section["x"].to_numpy()
    interval = time[1] - time[0]
    period, shape = 1 / section.attrs["frequency"], (len(x), len(time))

    look = _backwards(section, datum, time)
    wavelets, bins = section["event_wavelet"].to_numpy(), section["event_cmp"].to_numpy()
    between = section["stack"].to_numpy() - paste(
        wavelets, bins, section["event_start"].to_numpy(), section["stack"].shape
    )
    smooth = lift(
        *(_smoothed(section, name) for name in ("angle", "k_nip", "k_n")), _by_bin(datum, np.s_[:, None])
    )
    gain = smooth["spreading"] if config.spreading else 1.0
    images = {name: gain * section[name].to_numpy() for name in ("cmp_stack", "fresnel_stack")} | {
        "stack": gain * between
    }
    sections = {
        name: map_coordinates(values, look, order=3, mode="constant") for name, values in images.items()
    }
    fields = {name: section[name].to_numpy() for name in ("coherence", "fold")}
    sections |= {
        name: map_coordinates(values, look, order=1, mode="constant") for name, values in fields.items()
    }
    fill = {
        name: map_coordinates(smooth[name], look, order=1, mode="nearest")
        for name in ("angle", "k_nip", "k_n")
    }

    events, wavelets = _move_events(section, datum, config.spreading)
    sections["stack"] += paste(wavelets, events["cmp"].to_numpy(), events["start"].to_numpy(), shape)
    lag = (
        time[0]
        + interval * (events["start"].to_numpy()[:, None] + np.arange(wavelets.shape[1]))
        - events[["time"]].to_numpy()
    ) / period
    owned = ownership(lag) * events[["presence"]].to_numpy()
    claim = (owned > 0.5) * events[["amplitude"]].to_numpy() * np.exp(-((lag / 0.7) ** 2))
    dips = sum(str(name).startswith("angle") for name in section)
    for rank, rows in enumerate(
        ranked(claim, events["cmp"].to_numpy(), events["start"].to_numpy(), shape, dips)
    ):
        for name, elsewhere in fill.items():
            values = np.r_[events[name], np.nan][rows]
            sections[f"{name}_{rank + 1}" if rank else name] = (
                values if rank else np.where(rows < 0, elsewhere, values)
            )
    sections["fold"], sections["k_nip"] = np.rint(sections["fold"]), np.maximum(sections["k_nip"], 1e-12)
    t0 = np.maximum(time, period / 4)
    operator = Operator.from_attributes(
        t0, sections["angle"], sections["k_n"], sections["k_nip"], datum.velocity
    )
    sections["v_nmo"] = nmo_velocity(operator, datum.velocity)
    sections["fresnel"] = fresnel_half_width(operator, datum.velocity, period)

    moved: dict = {f"event_{name}": ("event", values.to_numpy()) for name, values in events.items()}
    moved["event_wavelet"] = (("event", "lag"), wavelets.astype(np.float32))
    return described(_on_level(section, sections, datum, level, time).assign(moved))


def continue_upwards(section: xr.Dataset, config: RedatumConfig) -> xr.Dataset:
    """A stack that has no attributes, because it holds every dip, on the level datum.

    Each trace enters a phase-shift continuation of the zero-offset wavefield at its own elevation.
    """
    datum, level = _layer(section, config)
    time, x = _longer_time(section, datum), section["x"].to_numpy()
    spacing = np.ptp(x[:2]).clip(1e-9)
    size = (
        fft.next_fast_len(len(x) + int(4 * datum.rise.max() / spacing) + 8),
        fft.next_fast_len(2 * len(time)),
    )
    k = 4 * np.pi * fft.rfftfreq(size[1], time[1] - time[0]) / datum.velocity
    vertical = np.conj(np.sqrt(k**2 - (2 * np.pi * fft.fftfreq(size[0], spacing)[:, None]) ** 2 + 0j))
    spectra, step = (
        fft.rfft(section["stack"].to_numpy(), size[1]),
        datum.velocity / section.attrs["frequency"] / 8,
    )
    field = np.zeros(vertical.shape, complex)
    for rise in step * np.arange(datum.rise.max() / step + 1):
        near = (datum.rise - rise)[:, None]
        share = np.maximum(1 - np.abs(near) / step, 0) * np.exp(-1j * k * near)
        field += fft.fft(share * spectra, size[0], axis=0) * np.exp(-1j * vertical * rise)
    stack = fft.irfft(fft.ifft(field, axis=0)[: len(x)], size[1])[:, : len(time)]
    return _on_level(section, {"stack": stack}, datum, level, time)


def _longer_time(section: xr.Dataset, datum: Datum) -> np.ndarray:
    interval = float(section["time"][1] - section["time"][0])
    longer = int(np.ceil(2 * max(datum.rise.max(), 0) / datum.velocity / interval - 1e-6))
    return float(section["time"][0]) + interval * np.arange(section.sizes["time"] + longer)


def _on_level(
    section: xr.Dataset, sections: dict, datum: Datum, level: float, time: np.ndarray
) -> xr.Dataset:
    variables: dict = {
        name: (("cmp", "time"), values.astype(np.float32)) for name, values in sections.items()
    }
    level_datum = {"datum": level, "datum_slope": 0.0, "datum_curvature": 0.0, "v0": datum.velocity}
    variables |= {name: ("cmp", np.full(section.sizes["cmp"], value)) for name, value in level_datum.items()}
    earlier = time - 2 * datum.rise.mean() / datum.velocity
    for name in ("midpoint_aperture", "offset_aperture"):
        variables[name] = ("time", np.interp(earlier, section["time"], section[name]))
    coordinates = {"time": time, **{name: section[name].variable for name in ("x", "easting", "northing")}}
    return described(xr.Dataset(variables, coordinates, {"frequency": section.attrs["frequency"]}))


def _layer(section: xr.Dataset, config: RedatumConfig) -> tuple[Datum, float]:
    elevation, v0, x = (section[name].to_numpy() for name in ("datum", "v0", "x"))
    level = float(elevation.max()) if config.elevation is None else config.elevation
    velocity = config.velocity or float(v0.mean())
    for name, value in (("elevation", level), ("velocity", velocity)):
        if getattr(config, name) is None:
            derived(f"redatum.{name}", round(value, 3))
    record = float(section["time"][-1]) * velocity / 2
    if not elevation.max() - 1e-3 * (x[-1] - x[0]) <= level <= elevation.max() + record:
        raise CrsError(
            f"redatum.elevation is {level:g} m, but the floating datum rises to {elevation.max():.1f} m. "
            f"Give a level from there up to {elevation.max() + record:.0f} m, or leave the key out."
        )
    slope, curvature = np.radians(section["datum_slope"].to_numpy()), section["datum_curvature"].to_numpy()
    return Datum(level - elevation, slope, curvature, v0, velocity), level


def _by_bin(datum: Datum, index: Any) -> Datum:
    return Datum(
        datum.rise[index], datum.slope[index], datum.curvature[index], datum.v0[index], datum.velocity
    )


def _smoothed(section: xr.Dataset, name: str) -> np.ndarray:
    """Over about an aperture and two periods, so that neighbouring rays do not cross."""
    time, x = section["time"].to_numpy(), section["x"].to_numpy()
    period = 1 / section.attrs["frequency"]
    sigma = (
        float(section["midpoint_aperture"].median()) / 2 / np.ptp(x[:2]).clip(1e-9),
        period / (time[1] - time[0]),
    )
    scale = 1.0 if name == "angle" else np.maximum(time, period)  # curvatures fall as 1 / time
    return gaussian_filter(section[name].to_numpy() * scale, sigma, mode="nearest") / scale


def _backwards(section: xr.Dataset, datum: Datum, time: np.ndarray) -> np.ndarray:
    """([bin, sample], bin, time): where on the floating datum each new sample's ray came from."""
    interval, x = time[1] - time[0], section["x"].to_numpy()
    move = lift(_smoothed(section, "angle"), 0.0, 0.0, _by_bin(datum, np.s_[:, None]))
    steps = move["dx"] / np.ptp(x[:2]).clip(1e-9), move["dt"] / interval
    target = np.indices((len(x), len(time)), float)
    source = target
    for damping in (1, 1, 1, 0.7, 0.7, 0.5, 0.5):
        step = np.stack([map_coordinates(each, source, order=1, mode="nearest") for each in steps])
        source = source + damping * (target - step - source)
    source[0] = source[0].clip(0, len(x) - 1)  # rays from beyond the line's ends take the end trace
    return source


def _move_events(section: xr.Dataset, datum: Datum, spreading: bool) -> tuple[pd.DataFrame, np.ndarray]:
    """The events and their wavelets, at the bins that lie between neighbouring rays of each horizon."""
    x, start, interval = (
        section["x"].to_numpy(),
        float(section["time"][0]),
        float(section["time"].diff("time")[0]),
    )
    names = [str(name) for name, values in section.items() if values.dims == ("event",)]
    events = pd.DataFrame({name.removeprefix("event_"): section[name].to_numpy() for name in names})
    events = events.sort_values(["horizon", "cmp"])
    wavelets, bins = section["event_wavelet"].to_numpy()[events.index], events["cmp"].to_numpy()
    move = lift(*(events[name].to_numpy() for name in ("angle", "k_nip", "k_n")), _by_bin(datum, bins))
    gain = move["spreading"] if spreading else 1.0
    lead = (events["time"].to_numpy() - start) / interval - events[
        "start"
    ].to_numpy()  # samples before the event
    events = events.assign(time=events["time"] + move["dt"], amplitude=events["amplitude"] * gain)
    events = events.assign(**{name: move[name] for name in ("angle", "k_nip", "k_n")}).reset_index(drop=True)

    # Rays that cross within the layer would fold a horizon back; those are left out.
    place = (
        pd.Series(bins + move["dx"] / np.ptp(x[:2]).clip(1e-9)).groupby(events["horizon"]).cummax().to_numpy()
    )
    pairs = np.flatnonzero(np.diff(events["horizon"]) == 0)
    first, end = (np.ceil(place[pairs + side] - 1e-6).clip(0, len(x)).astype(int) for side in (0, 1))
    end += (
        (np.r_[np.diff(pairs) > 1, True][: len(pairs)])
        & (np.abs(place[pairs + 1] - end) < 1e-6)
        & (end < len(x))
    )
    left = np.repeat(pairs, end - first)
    target = np.repeat(first - np.cumsum(end - first) + (end - first), end - first) + np.arange(len(left))
    share = (target - place[left]) / np.maximum(place[left + 1] - place[left], 1e-9)
    moved = events.iloc[left + (share > 0.5)].reset_index(drop=True).assign(cmp=target)
    for name in ("time", "angle", "k_nip", "k_n"):
        moved[name] = (1 - share) * events[name].to_numpy()[left] + share * events[name].to_numpy()[left + 1]

    length = wavelets.shape[1]
    centre = (moved["time"].to_numpy() - start) / interval
    moved["start"] = np.rint(centre - (length - 1) / 2).astype(int)
    spectra, turn = (
        np.fft.rfft(wavelets * np.reshape(gain, (-1, 1)), 2 * length),
        -2j * np.pi * np.fft.rfftfreq(2 * length),
    )
    blend = sum(
        weight[:, None]
        * spectra[rows]
        * np.exp(turn * (centre - moved["start"].to_numpy() - lead[rows])[:, None])
        for rows, weight in ((left, 1 - share), (left + 1, share))
    )
    order = np.lexsort((moved["time"], moved["cmp"]))
    return moved.iloc[order].reset_index(drop=True), np.fft.irfft(blend, 2 * length)[order, :length]
