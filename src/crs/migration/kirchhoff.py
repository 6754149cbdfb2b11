"""The diffraction stack (Heilmann, 2007, eq. 5.14), for point sources over a two-dimensional earth.

Each trace is filtered with the half derivative, sampled finely enough to need no interpolation, and
smoothed into a bank of ever lower bands. An image point reads the band that the operator's slope does
not alias. Weights, tapers and bands are worked out at the tables' nodes, and interpolated between.

With k the rotation of a ray at the image point for a step along the line, Q and sigma its spreading in and
out of the plane, and v the velocity at the image point, stationary phase gives the weight

    (k_s + k_r) / v * sqrt(Q_s Q_r / (2 pi)) * A.

A = 1 / sqrt(sigma_s + sigma_r) keeps a plane reflector's amplitude. A = sqrt((sigma_s + sigma_r) / (v_s v_r))
gives its reflection coefficient, from a source whose amplitude is 1 / distance.
"""

from typing import Any, NamedTuple

import numpy as np

from crs.compute.jit import formula, kernel
from crs.compute.parallel import thread_map
from crs.compute.vector import (
    LANES,
    floor,
    gather,
    lane_numbers,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    where_between,
)
from crs.core.rays.model import Model
from crs.migration.aperture import Aperture
from crs.migration.tables import (
    FIELDS,
    GAIN,
    PX,
    PZ,
    SAMPLES_PER_NODE,
    SIGMA,
    SLOPE,
    TIME,
    TURN,
    Frame,
    traveltime_tables,
)
from crs.migration.traces import OffsetClasses

SAMPLES_PER_PERIOD = 32
BANDS = 8
# In dominant periods: the step in time between traces that aliases nothing, and the bands' steps beyond it.
SAFE_STEP, BAND_STEP = 1 / 5, 1 / 8
MARGIN = 2 * LANES  # of zeros around each band
FLAT = 0.5625  # tapers start at three quarters of an aperture, squared
BATCH = 64  # traces that are filtered together
# The fields of an aperture's node, as the kernel takes them.
NORMAL_X, NORMAL_Z, PER_DIP, PER_WIDTH, OFFSET, LIMITS = range(6)


class Sampling(NamedTuple):
    """How times become samples of the bank."""

    start: float
    rate: float  # samples a second
    slope: float  # band steps for an operator slope of 1 s/m
    true_amplitude: bool


def migrate(
    traces: OffsetClasses, model: Model, frame: Frame, aperture: Aperture, true_amplitude: bool = False
) -> np.ndarray:
    """The image of each offset class, as (class, column, depth). A column does not depend on the others."""
    table, classes = traces.table, int(traces.table["group"].max()) + 1
    limits, spans = _limits(aperture), _spans(traces, model, frame, aperture)
    near = table[table["x"].between(*_midpoints(spans, table["offset"].max()))]
    near = near.iloc[np.lexsort(near[["source", "x", "group"]].to_numpy().T)]
    along = traces.positions[near["receiver"], 0] - traces.positions[near["source"], 0]
    near = near.assign(skew=np.maximum(near["offset"] ** 2 - along**2, 0))  # squared, across the line
    used, ends = np.unique(near[["source", "receiver"]].to_numpy(), return_inverse=True)
    reach = spans[:, 4].max(initial=0) + table["offset"].max() / 2 + traces.spacing
    tables = traveltime_tables(model, frame, traces.positions[used], reach, true_amplitude)
    ends, rows, group = ends.reshape(-1, 2).copy(), near["row"].to_numpy(), near["group"].to_numpy()
    headers = np.array(near[["x", "offset", "skew", "delay", "length"]], float, order="C")
    images = np.zeros(
        (classes, frame.columns, SAMPLES_PER_NODE * -(-frame.samples // SAMPLES_PER_NODE)), "f4"
    )
    repeats = (near[["group", "x", "source", "receiver"]].diff() == 0).all(axis=1).to_numpy()
    sharpen = _HalfDerivative(traces)
    slope = traces.spacing * traces.frequency / BAND_STEP
    sampling = Sampling(float(traces.start), sharpen.rate, float(slope), true_amplitude)

    def stack(piece: tuple[int, range]) -> None:
        number, columns = piece
        mine = np.flatnonzero(group == number)
        first, last = _midpoints(spans[columns], headers[mine, 1].max(initial=0))
        mine = mine[(headers[mine, 0] >= first) & (headers[mine, 0] <= last)]
        for batch in np.split(mine, np.flatnonzero(~repeats[mine])[BATCH::BATCH]) if mine.size else ():
            data = sharpen(traces.data[rows[batch]])
            inputs = (data, headers[batch], ends[batch], repeats[batch], tables, limits, spans, sampling)
            _spray(*inputs, frame.step_z, columns.start, columns.stop, images[number])

    width = frame.columns if classes >= 8 else 64
    parts = [range(n, min(n + width, frame.columns)) for n in range(0, frame.columns, width)]
    thread_map(stack, [(number, part) for number in range(classes) for part in parts], "Migrating")
    return images[:, :, : frame.samples]


class _HalfDerivative:
    """Filters with sqrt(-i omega / (2 pi)), which undoes the summation's phase, and resamples."""

    def __init__(self, traces: OffsetClasses) -> None:
        from scipy.fft import next_fast_len

        count, period = traces.data.shape[1], 1 / (traces.frequency * traces.interval)
        self.length = next_fast_len(count + round(4 * period), True)
        self.fine = next_fast_len(round(self.length * SAMPLES_PER_PERIOD / period), True)
        self.rate = float(self.fine / (self.length * traces.interval))
        self.kept = LANES * max(1, count * self.fine // self.length // LANES)
        frequency = np.fft.rfftfreq(self.length, traces.interval)
        self.filter = (np.sqrt(-1j * frequency) * self.fine / self.length).astype(np.complex64)

    def __call__(self, data: np.ndarray) -> np.ndarray:
        from scipy.fft import irfft, rfft

        spectrum = rfft(np.asarray(data, np.float32), self.length)
        return np.ascontiguousarray(irfft(spectrum * self.filter, self.fine)[:, : self.kept])


def _limits(aperture: Aperture) -> np.ndarray:
    """(column, vector, field, lane), like a table."""
    middle, half = (aperture.most_dip + aperture.least_dip) / 2, (aperture.most_dip - aperture.least_dip) / 2
    per_dip = 1 / np.maximum(1 - np.cos(half), 1e-6)
    fields = np.stack([-np.sin(middle), np.cos(middle), per_dip, aperture.half_width**-2, aperture.offset], 1)
    return np.ascontiguousarray(fields.reshape(len(fields), LIMITS, -1, LANES).swapaxes(1, 2), np.float32)


def _spans(traces: OffsetClasses, model: Model, frame: Frame, aperture: Aperture) -> np.ndarray:
    """For each column: x; its first and last midpoint, less x; their growth with offset; and their bound."""
    nodes = -(-frame.samples // SAMPLES_PER_NODE) + 1
    below, least, most, width = (field[:, :nodes] for field in aperture[:4])
    # Rays may be flatter near the surface than at the image point: leave room.
    left, right = (np.clip(1.2 * np.maximum(below, 0) * np.tan(dip), -width, width) for dip in (least, most))
    growth = np.sin(np.maximum(-least, most)).max(axis=1) / 2
    return np.column_stack(
        [frame.x, left.min(axis=1), right.max(axis=1), growth, np.full(frame.columns, _radius(traces, model))]
    )


def _radius(traces: OffsetClasses, model: Model) -> float:
    """How far a wave gets in half the record, going down through the fastest velocity of each depth."""
    depth, fastest = traces.positions[:, 1].max(), model.nodes.max(axis=0)
    for _ in range(50):
        depth += traces.end / 100 * np.interp(depth, model.node_depth, fastest)
    return float(depth - traces.positions[:, 1].max())


def _midpoints(spans: np.ndarray, offset: float) -> tuple[float, float]:
    x, left, right, growth, radius = spans.T
    first, last = np.maximum(left - growth * offset, -radius), np.minimum(right + growth * offset, radius)
    return (x + first).min(), (x + last).max()


@kernel
def _spray(
    data: np.ndarray,
    headers: np.ndarray,
    ends: np.ndarray,
    repeats: np.ndarray,
    tables: np.ndarray,
    limits: np.ndarray,
    spans: np.ndarray,
    sampling: Sampling,
    step_z: float,
    first: int,
    end: int,
    image: np.ndarray,
) -> None:
    """Add traces to the columns from `first` to `end` of one image.

    A trace that `repeats` the path of the one before, in either direction, is added to that one first.
    """
    columns, vectors = tables.shape[1], tables.shape[2]
    bank = np.zeros((BANDS, data.shape[1] + 2 * MARGIN), np.float32)
    nodes = np.zeros((4, vectors * LANES), np.float32)
    for n in range(len(data)):
        if repeats[n]:
            continue
        _fill_bank(data, headers, repeats, n, sampling.rate, bank)
        midpoint, offset, skew = headers[n, 0], headers[n, 1], headers[n, 2]
        shift = MARGIN + 0.5 + (headers[n, 3] - sampling.start) * sampling.rate
        for column in range(first, end):
            aside, slack = midpoint - spans[column, 0], spans[column, 3] * offset
            if (
                not spans[column, 1] - slack < aside < spans[column, 2] + slack
                or abs(aside) > spans[column, 4]
            ):
                continue
            for vector in range(vectors):
                source = ((ends[n, 0] * columns + column) * vectors + vector) * FIELDS * LANES
                receiver = ((ends[n, 1] * columns + column) * vectors + vector) * FIELDS * LANES
                here = (column * vectors + vector) * LIMITS * LANES
                time, rise, weight, band = _operator(tables, source, receiver, skew, sampling)
                weight *= _taper(tables, source, receiver, limits, here, aside, offset)
                store(nodes, vector * LANES, time * sampling.rate + shift)
                store(nodes, (vectors + vector) * LANES, rise * (sampling.rate * step_z * SAMPLES_PER_NODE))
                store(nodes, (2 * vectors + vector) * LANES, weight)
                store(nodes, (3 * vectors + vector) * LANES, band)
            _sum_column(bank, nodes, image, column)


@formula
def _fill_bank(
    data: np.ndarray, headers: np.ndarray, repeats: np.ndarray, n: int, rate: float, bank: np.ndarray
) -> None:
    """Band j has the variance of a triangle filter that is j band steps long on each side."""
    count, width = data.shape[1], bank.shape[1]
    for at in range(0, count, LANES):
        store(bank, MARGIN + at, headers[n, 4] * load(data, n * count + at))
    other = n + 1
    while other < len(data) and repeats[other]:
        late = int(np.floor((headers[other, 3] - headers[n, 3]) * rate + 0.5))
        for at in range(max(-late, 0), min(count, count - late) - LANES + 1, LANES):
            more = headers[other, 4] * load(data, other * count + at + late)
            store(bank, MARGIN + at, load(bank, MARGIN + at) + more)
        other += 1
    for band in range(1, BANDS):
        lag = int(SAMPLES_PER_PERIOD * BAND_STEP * np.sqrt((2 * band - 1) / 3) + 0.5)
        for at in range((band - 1) * width + MARGIN, band * width - MARGIN, LANES):
            store(
                bank, at + width, 0.5 * load(bank, at) + 0.25 * (load(bank, at - lag) + load(bank, at + lag))
            )


@formula
def _both(tables: np.ndarray, source: int, receiver: int, field: int) -> Any:
    return load(tables, source + field * LANES) + load(tables, receiver + field * LANES)


@formula
def _turn(tables: np.ndarray, one: int, other: int) -> Any:
    return load(tables, one + TURN * LANES) * load(tables, other + GAIN * LANES)


@formula
def _operator(tables: np.ndarray, source: int, receiver: int, skew: float, sampling: Sampling) -> Any:
    """Time, its depth derivative, weight and band at a vector of nodes."""
    time, rise = _both(tables, source, receiver, TIME), _both(tables, source, receiver, PZ)
    sigma = _both(tables, source, receiver, SIGMA)
    if skew > 0:
        stretch = sqrt(1 + skew / (sigma * time))
        time, rise = time * stretch, rise / stretch
    weight = _turn(tables, source, receiver) + _turn(tables, receiver, source)
    weight = weight * sqrt(sigma) if sampling.true_amplitude else weight / sqrt(sigma)
    step = _both(tables, source, receiver, SLOPE) * sampling.slope
    band = minimum(sqrt(maximum(step * step - (SAFE_STEP / BAND_STEP) ** 2, 0)), BANDS - 1) + 0.5
    return time, rise, weight, band


@formula
def _taper(
    tables: np.ndarray, source: int, receiver: int, limits: np.ndarray, at: int, aside: float, offset: float
) -> Any:
    px, pz = _both(tables, source, receiver, PX), _both(tables, source, receiver, PZ)
    along = px * load(limits, at + NORMAL_X * LANES) + pz * load(limits, at + NORMAL_Z * LANES)
    by_dip = (1 - along / sqrt(px * px + pz * pz)) * load(limits, at + PER_DIP * LANES)
    out = maximum(aside * aside * load(limits, at + PER_WIDTH * LANES), by_dip)
    u = minimum(maximum((1 - out) * (1 / (1 - FLAT)), 0), 1)
    return where_between(offset, load(limits, at + OFFSET * LANES), np.inf, u * u * (3 - 2 * u))


@formula
def _sum_column(bank: np.ndarray, nodes: np.ndarray, image: np.ndarray, column: int) -> None:
    """Between nodes the time is a cubic, and weight and band are linear."""
    width = np.float32(bank.shape[1])
    last = width - np.float32(1)
    for k in range(image.shape[1] // SAMPLES_PER_NODE):
        time, change = nodes[0, k], nodes[0, k + 1] - nodes[0, k]
        weight, growth = nodes[2, k], nodes[2, k + 1] - nodes[2, k]
        if not weight + nodes[2, k + 1] > 0 or min(time, nodes[0, k + 1]) > last:
            continue
        rise, band, widening = nodes[1, k], nodes[3, k], nodes[3, k + 1] - nodes[3, k]
        cubic = rise + nodes[1, k + 1] - change - change
        square = change - rise - cubic
        for half in range(2):
            u = (lane_numbers() + half * LANES) * (1 / SAMPLES_PER_NODE)
            sample = minimum(maximum(time + u * (rise + u * (square + u * cubic)), 0), last)
            value = gather(bank, floor(band + u * widening) * width + sample)
            at = column * image.shape[1] + k * SAMPLES_PER_NODE + half * LANES
            store(image, at, load(image, at) + (weight + u * growth) * value)
