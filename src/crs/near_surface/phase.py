"""The phase of the source's wavelet. Each test can show only one of the two kinds, so it may stay unknown.

The shape of a first arrival cannot show zero phase: a hammer's, with the waves behind it, may look the same.
"""

from typing import Literal

import numpy as np

from crs.core.survey import absolute_offset
from crs.core.wavelets import minimum_phase
from crs.near_surface import pilots
from crs.near_surface.curve import REFRACTED, Curve, typical_curve
from crs.near_surface.first_breaks import FirstBreaks
from crs.near_surface.raw_traces import read_raw
from crs.near_surface.time_zero import SLOWEST_WAVE, wrong_time_zero
from crs.preprocess.flow import Flow

Phase = Literal["causal", "zero_phase", "unknown"]

NEAREST_SHARE, MOST_TRACES = 0.01, 100  # of the traces, which are searched for motion that comes too soon
TOO_SOON = 0.1  # periods before a wave at the refractor's velocity: more than a sound trigger's jitter
MOVING = 0.1  # of the peak in the half period after that: a quarter of a Ricker wavelet's side lobe
ABOVE_NOISE = 5.0  # times the lower quartile of a trace's sizes, which a tenth of Gaussian noise exceeds
# The first lobe, in that of the minimum-phase wavelet with the same spectrum. A Ricker wavelet has 0.55.
ABRUPT = 0.8


def wavelet_phase(flow: Flow, picked: FirstBreaks, has_crosstalk: bool) -> Phase:
    """Tell the phase from the traces of a `raw_flow` and their first breaks."""
    if flow.config.correlate:
        return "zero_phase"
    is_buried = (flow.geometry.stations["depth"] > 0).any()  # no vibrator works in a hole
    if is_buried or _is_minimum_phase(picked.wavelet):
        return "causal"
    period = picked.period
    curve = typical_curve(absolute_offset(flow.geometry.traces), picked.time, picked.weight, period)
    if curve is None or wrong_time_zero(curve.offset, curve.time, period, flow.time[0]) is not None:
        return "unknown"
    if _breaks_too_soon(curve, period) or (not has_crosstalk and _moves_too_soon(flow, curve, period)):
        return "zero_phase"
    # A zero-phase wave would have its time at its peak, and no ground is so slow.
    return "causal" if curve.offset[0] < SLOWEST_WAVE * (curve.time[0] + picked.to_peak) else "unknown"


def _breaks_too_soon(curve: Curve, period: float) -> bool:
    """Whether the typical first break outruns the refractor, at offsets that see no deeper one."""
    is_near = curve.time <= max(REFRACTED[0] * period, curve.time[0])
    return bool(np.any(curve.time < curve.offset / curve.refractor - TOO_SOON * period, where=is_near))


def _moves_too_soon(flow: Flow, curve: Curve, period: float) -> bool:
    """Whether the nearest receivers typically move before a wave could have reached them.

    Records that begin with the shot cut off the first breaks of such traces.
    """
    offset = absolute_offset(flow.geometry.traces)
    # A trace at the shot itself shows the trigger's jitter.
    apart = offset > flow.geometry.grid.size_x / 2
    rows = np.flatnonzero(apart & (offset <= np.quantile(offset[apart], NEAREST_SHARE) * (1 + 1e-6)))
    rows = rows[:: 1 + rows.size // MOST_TRACES]
    data = read_raw(flow, rows)
    times = offset[rows, None] / curve.refractor + period * (np.linspace(0, 1 / 2, 9) - TOO_SOON)
    size = np.abs([np.interp(at, flow.time, trace, left=0) for at, trace in zip(times, data, strict=True)])
    noise = np.quantile(np.abs(data), 1 / 4, axis=1)
    is_moving = size[:, 0] > np.maximum(MOVING * size.max(axis=1), ABOVE_NOISE * noise)
    return bool(is_moving.sum() > data.any(axis=1).sum() / 2)


def _is_minimum_phase(wavelet: np.ndarray) -> bool:
    """Whether the arrival begins as abruptly as its spectrum allows.

    The ground's filters are of minimum phase, and so cannot make a zero-phase wavelet do that.
    """
    periods = (np.arange(wavelet.size) - pilots.MIDDLE) / pilots.PERIOD
    wavelet = wavelet * np.interp(periods, [-1, -1 / 2, 1, 7 / 4], [0, 1, 1, 0])  # without later waves
    amplitude = np.abs(np.fft.rfft(wavelet, 8 * wavelet.size))
    abrupt = np.fft.irfft(amplitude * minimum_phase(amplitude))[: pilots.PERIOD // 2]
    first_lobe = wavelet[pilots.MIDDLE : pilots.MIDDLE + pilots.PERIOD // 2]
    return bool(first_lobe.max() > ABRUPT * abrupt.max())
