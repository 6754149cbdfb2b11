"""The stack, coherence and attributes as they would be recorded on a level datum.

Moving each sample by its own angle would tear the section wherever the angle jumps. Events therefore
move whole, and what lies between them is looked up backwards along a smoothed angle field, which
leaves no holes.
"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter, map_coordinates

from crs.config.redatum import RedatumConfig
from crs.core.operators import Operator, fresnel_half_width, nmo_velocity
from crs.core.wavelets import ownership
from crs.datum.layer import ATTRIBUTES, Layer
from crs.datum.moving_events import lift_events
from crs.stack.operator_map import claim, paste, ranked
from crs.stack.result import described, event_part, steps


def redatum(section: xr.Dataset, config: RedatumConfig) -> xr.Dataset:
    """The dataset of `redatumed.nc`, from that of `stack.nc`."""
    layer = Layer.above(section, config)
    time, period = layer.time(section), 1 / section.attrs["frequency"]
    smooth = layer.at(np.s_[:, None]).lift({name: _smoothed(section, name) for name in ATTRIBUTES})
    source = _backwards(smooth, *steps(section), len(time))

    gain = smooth["spreading"] if config.spreading else 1.0
    images = {name: section[name].to_numpy() for name in ("stack", "cmp_stack", "fresnel_stack")}
    images["stack"] = images["stack"] - event_part(section)
    sections = {name: map_coordinates(gain * values, source, order=3) for name, values in images.items()}
    sections["coherence"] = map_coordinates(section["coherence"].to_numpy(), source, order=1)
    sections["fold"] = np.rint(map_coordinates(section["fold"].to_numpy(), source, order=1))
    sections |= {name: map_coordinates(smooth[name], source, order=1, mode="nearest") for name in ATTRIBUTES}

    events, wavelets = lift_events(section, layer, config.spreading)
    sections["stack"] += paste(
        wavelets, events["cmp"].to_numpy(), events["start"].to_numpy(), source.shape[1:]
    )
    dips = sum(str(name).startswith("angle") for name in section)
    for rank, rows in enumerate(
        _owners(events, wavelets.shape[1], time, period, section.sizes["cmp"], dips), start=1
    ):
        for name in ATTRIBUTES:
            values = np.r_[events[name], np.nan][rows]
            sections |= (
                {name: np.where(rows < 0, sections[name], values)}
                if rank == 1
                else {f"{name}_{rank}": values}
            )
    k_nip = np.maximum(sections["k_nip"], 1e-12)
    operator = Operator.from_attributes(
        np.maximum(time, period / 4), sections["angle"], sections["k_n"], k_nip, layer.velocity
    )
    sections["v_nmo"] = nmo_velocity(operator, layer.velocity)
    sections["fresnel"] = fresnel_half_width(operator, layer.velocity, period)

    moved: dict = {f"event_{name}": ("event", values.to_numpy()) for name, values in events.items()}
    moved["event_wavelet"] = (("event", "lag"), wavelets.astype(np.float32))
    return described(layer.dataset(section, sections).assign(moved))


def _owners(
    events: pd.DataFrame, length: int, time: np.ndarray, period: float, bins: int, dips: int
) -> np.ndarray:
    start = events["start"].to_numpy()
    lag = (
        time[0] + (time[1] - time[0]) * (start[:, None] + np.arange(length)) - events[["time"]].to_numpy()
    ) / period
    owned = ownership(lag) * events[["presence"]].to_numpy()
    strength = claim(owned, lag, events["amplitude"].to_numpy()) * (owned > 0.5)
    return ranked(strength, events["cmp"].to_numpy(), start, (bins, len(time)), dips)


def _smoothed(section: xr.Dataset, name: str) -> np.ndarray:
    """Over about an aperture and two periods, so that neighbouring rays do not cross."""
    period, (spacing, interval) = 1 / section.attrs["frequency"], steps(section)
    sigma = float(section["midpoint_aperture"].median()) / 2 / spacing, period / interval
    scale = (
        1.0 if name == "angle" else np.maximum(section["time"].to_numpy(), period)
    )  # curvatures fall as 1 / time
    return gaussian_filter(section[name].to_numpy() * scale, sigma, mode="nearest") / scale


def _backwards(move: dict[str, np.ndarray], spacing: float, interval: float, samples: int) -> np.ndarray:
    """([bin, sample], bin, time): where on the floating datum each new sample's ray came from."""
    target = source = np.indices((len(move["dx"]), samples), float)
    for damping in (1, 1, 1, 0.7, 0.7, 0.5, 0.5):
        step = [
            map_coordinates(each, source, order=1, mode="nearest")
            for each in (move["dx"] / spacing, move["dt"] / interval)
        ]
        source = source + damping * (target - step - source)
    source[0] = source[0].clip(0, len(move["dx"]) - 1)  # rays from beyond the line's ends take the end trace
    return source
