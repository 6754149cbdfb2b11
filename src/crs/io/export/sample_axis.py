"""The time or depth axis of an export, which every SEG-Y reader must take rightly.

Many readers ignore the scalar at byte 215 and the fields of rev 2. So the first sample is put at a whole
millisecond or metre, and the step at whole microseconds or millimetres.
"""

from typing import Literal, NamedTuple

import numpy as np

LARGEST_INT16 = 2**15 - 1
MOST_PADDING = 100  # samples, which reach a whole metre with any step of whole centimetres
SAME_POSITION = 1e-4  # samples
SINC_HALF_LENGTH = 8  # samples, which keep the error under 1% up to 0.75 of the Nyquist frequency
SINC_TAPER = 5.0  # the Kaiser window's shape for that length

Interpolation = Literal["sinc", "linear", "nearest"]


class SampleAxis(NamedTuple):
    """An axis in seconds or metres, and where its samples lie among those of the data."""

    first: float
    step: float
    positions: np.ndarray  # in samples of the data; negative above its first


def sample_axis(first: float, step: float, count: int, depth: bool = False) -> SampleAxis:
    """Return an axis that covers the given one, by padding its top if that spares resampling."""
    unit = 1.0 if depth else 1e-3  # of the first sample's field; the step's field counts thousandths of it
    top, old_step = first / unit, step / unit
    parts = np.ceil(1e3 * old_step / LARGEST_INT16 - 1e-9)
    new_step = max(np.floor(1e3 * old_step / parts + 1e-6), 1) / 1e3
    tops = top - new_step * np.arange(MOST_PADDING)
    whole = np.abs(tops - np.rint(tops)) < SAME_POSITION * new_step
    step_divides = abs(parts * new_step - old_step) * count < SAME_POSITION * old_step
    can_pad = whole[0] or (whole.any() and step_divides)
    new_top = np.rint(tops[whole.argmax()]) if can_pad else np.floor(top)
    new_top = min(new_top, LARGEST_INT16)

    span = top + old_step * (count - 1) - new_top
    positions = (new_top - top + new_step * np.arange(int(span / new_step + SAME_POSITION) + 1)) / old_step
    on_sample = np.abs(positions - np.rint(positions)) < SAME_POSITION
    positions = np.where(on_sample, np.rint(positions), positions)
    return SampleAxis(float(new_top * unit), float(new_step * unit), positions)


def resampled(data: np.ndarray, axis: SampleAxis, interpolation: Interpolation = "sinc") -> np.ndarray:
    """Put (trace, sample) on the axis. Above the data, waves (`sinc`) are zero and the rest is constant."""
    positions = axis.positions
    if np.array_equal(positions, np.arange(data.shape[1])):
        return data

    def at(samples: np.ndarray) -> np.ndarray:
        return data[:, samples.astype(int).clip(0, data.shape[1] - 1)]

    nearest = at(np.rint(positions))
    before = np.floor(positions)
    fraction = positions - before
    if interpolation == "nearest" or not fraction.any():
        values = nearest
    elif interpolation == "linear":
        values = (1 - fraction) * at(before) + fraction * at(before + 1)
    else:
        lags = np.arange(1 - SINC_HALF_LENGTH, SINC_HALF_LENGTH + 1)
        apart = lags[:, None] - fraction
        weights = np.sinc(apart) * np.i0(SINC_TAPER * np.sqrt(1 - (apart / SINC_HALF_LENGTH) ** 2))
        weights = (weights / weights.sum(axis=0)).astype(np.float32)
        values = np.zeros(nearest.shape, np.float32)
        for lag, weight in zip(lags, weights, strict=True):
            values += weight * at(before + lag)
    values = np.where((fraction == 0) | np.isnan(values), nearest, values)
    return np.where(positions < -0.5, 0, values) if interpolation == "sinc" else values
