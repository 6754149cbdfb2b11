"""Redatuming of the CRS stack results to a flat datum (Heilmann, 2007, section 4.7).

Moving each sample by its own angle would tear the section wherever the angle jumps. Events therefore
move whole, and what lies between them is looked up backwards along a smoothed angle field, which
leaves no holes.
"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import map_coordinates

from crs.config.redatum import RedatumConfig
from crs.core.messages import warn
from crs.core.operators import Operator, fresnel_half_width, nmo_velocity
from crs.core.patches import NO_EVENT, envelopes, paste, strongest_events, values_of_events
from crs.core.sections import bin_size, described, event_part, local_mean, sample_interval
from crs.core.wavelets import earliest_event, ownership
from crs.datum.layer import ATTRIBUTES, DatumLayer, LiftedRays
from crs.datum.moving_events import lift_events

# The share of each step of the fixed-point iteration that finds a ray's origin. Whole steps converge at
# once where the angle is smooth, and the shorter ones settle where those swing to and fro.
STEP_SHARES = (1, 1, 1, 0.7, 0.7, 0.5, 0.5)
OTHER_STACKS = ("cmp_stack", "fresnel_stack", "nmo_stack")


def redatum(section: xr.Dataset, config: RedatumConfig) -> xr.Dataset:
    """Turn a stack on the floating datum into the one that a flat datum would record.

    Args:
        section: The dataset of `stack.nc`.
        config: The `redatum` section.

    Returns:
        The dataset of `redatumed.nc`, with the same variables but the masked stack. Its record is longer by
        the layer's time.
    """
    layer = DatumLayer.above(section, config)
    time = layer.time(section)
    period = 1 / section.attrs["frequency"]
    shape = section.sizes["cmp"], len(time)

    # The events come first, so that their large scratch arrays are gone before the sections are made.
    events, wavelets = lift_events(section, layer, config.spreading)
    is_below = (events["time"] > earliest_event(period)).to_numpy() | (layer.rise[events["cmp"]] >= 0)
    if cut_off := np.sum(~is_below & (events["presence"] == 1)):
        warn(
            f"`redatum.elevation` lies in the ground, and {cut_off / len(events):.1%} of the events are "
            "above it. The sections on that datum lack them."
        )
    events, wavelets = events[is_below].reset_index(drop=True), wavelets[is_below]
    max_dips = sum(str(name).startswith("angle") for name in section)
    strongest, *weaker = _ranked_events(events, wavelets.shape[1], time, period, shape, max_dips)

    sections = _between_events(section, layer, config.spreading, shape)
    sections["stack"] += paste(wavelets, events["cmp"].to_numpy(), events["start"].to_numpy(), shape)
    sections["sharp_stack"] += sections["stack"]
    for name in ATTRIBUTES:
        on_events = values_of_events(events[name].to_numpy(), strongest)
        sections[name] = np.where(strongest == NO_EVENT, sections[name], on_events.astype(np.float32))
    for rank, rows in enumerate(weaker, start=2):
        sections |= {f"{name}_{rank}": values_of_events(events[name].to_numpy(), rows) for name in ATTRIBUTES}

    t0 = np.maximum(time, earliest_event(period)).astype(np.float32)
    angle, k_n, k_nip = sections["angle"], sections["k_n"], sections["k_nip"]
    operator = Operator.from_attributes(t0, angle, k_n, k_nip, layer.velocity)
    sections["v_nmo"] = nmo_velocity(operator, layer.velocity)
    sections["fresnel"] = fresnel_half_width(operator, layer.velocity, period)

    by_event: dict = {f"event_{name}": ("event", values.to_numpy()) for name, values in events.items()}
    by_event["event_wavelet"] = (("event", "lag"), wavelets.astype(np.float32))
    return described(layer.dataset(section, sections).assign(by_event))


def _between_events(
    section: xr.Dataset, layer: DatumLayer, spreading: bool, shape: tuple[int, int]
) -> dict[str, np.ndarray]:
    """Move the sections along the smoothed rays: `stack` less its events, `sharp_stack` less `stack`."""
    base = layer.at(np.s_[:, None], np.float32)  # `lift` holds a dozen whole sections at once
    rays = base.lift({name: _smoothed(section, name) for name in ATTRIBUTES})
    origin = _origins(rays, bin_size(section), sample_interval(section), shape)
    gain = rays.spreading if spreading else 1.0

    def moved(values: np.ndarray) -> np.ndarray:
        return map_coordinates(gain * values, origin, np.float32, order=3)

    stack = section["stack"].to_numpy()
    sections = {"stack": moved(stack - event_part(section))}
    sections |= {name: moved(section[name].to_numpy()) for name in OTHER_STACKS}
    sections["sharp_stack"] = moved(section["sharp_stack"].to_numpy() - stack)
    for name in ("coherence", "reliability", "untested"):
        sections[name] = map_coordinates(section[name].to_numpy(), origin, order=1)
    sections["fold"] = np.rint(map_coordinates(section["fold"].to_numpy(), origin, order=1))
    for name in ATTRIBUTES:
        sections[name] = map_coordinates(rays.attributes[name], origin, order=1, mode="nearest")
    return sections


def _ranked_events(
    events: pd.DataFrame, length: int, time: np.ndarray, period: float, shape: tuple[int, int], count: int
) -> np.ndarray:
    """As `strongest_events`, for events whose wavelets are `length` samples long."""
    start = events["start"].to_numpy()
    sample_time = time[0] + (time[1] - time[0]) * (start[:, None] + np.arange(length))
    lag = (sample_time - events[["time"]].to_numpy()) / period
    owned = ownership(lag) * events[["presence"]].to_numpy()
    envelope = envelopes(owned, lag, events["amplitude"].to_numpy())
    return strongest_events(envelope, owned, events["cmp"].to_numpy(), start, shape, count)


def _smoothed(section: xr.Dataset, name: str) -> np.ndarray:
    """Smooth an attribute over about an aperture and two periods, so that adjacent rays do not cross."""
    period = 1 / section.attrs["frequency"]
    bins = section["midpoint_aperture"].to_numpy() / 2 / bin_size(section)
    samples = period / sample_interval(section)
    # Curvatures fall as 1 / time, which is taken out while they are smoothed.
    scale = 1.0 if name == "angle" else np.maximum(section["time"].to_numpy(), period)
    return (local_mean(section[name].to_numpy() * scale, bins, samples, "nearest") / scale).astype(np.float32)


def _origins(rays: LiftedRays, spacing: float, interval: float, shape: tuple[int, int]) -> np.ndarray:
    """([bin, sample], bin, time): where on the floating datum each new sample's ray came from."""
    moves = rays.shift / spacing, rays.delay / interval
    target = origin = np.indices(shape, np.float32)
    for share in STEP_SHARES:
        move = [map_coordinates(each, origin, order=1, mode="nearest") for each in moves]
        origin = origin + share * (target - move - origin)
    origin_bin, origin_sample = origin
    return np.stack([origin_bin.clip(0, shape[0] - 1), origin_sample])  # beyond the line, the end trace
