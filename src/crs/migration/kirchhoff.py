"""The diffraction stack (Heilmann, 2007, eq. 5.14), for point sources over a two-dimensional earth.

Weights, tapers and bands are worked out at the tables' nodes, and interpolated between.

With k the rotation of a ray at the image point for a step along the line, Q and sigma its spreading in and
out of the plane, and v the velocity at the image point, stationary phase gives the weight

    (k_s + k_r) / v * sqrt(Q_s Q_r / (2 pi)) * A.

A = 1 / sqrt(sigma_s + sigma_r) keeps a plane reflector's amplitude. A = sqrt((sigma_s + sigma_r) / (v_s v_r))
gives its reflection coefficient, from a source whose amplitude is 1 / distance.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.interpolation import smoothstep
from crs.compute.jit import Numeric, formula, kernel
from crs.compute.parallel import thread_map
from crs.compute.vector import (
    LANES,
    accumulate,
    floor,
    gather_near,
    lanes_below,
    load,
    load_row,
    maximum,
    minimum,
    sqrt,
    store,
    where_between,
    wide_lane_numbers,
)
from crs.core.rays.model import Model
from crs.migration.aperture import Aperture
from crs.migration.bands import BAND_STEP, BANDS, BANK_MARGIN, band_for, smooth_into_bands
from crs.migration.reach import Spans, column_spans, record_radius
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
from crs.migration.traces import OffsetClasses, X

DIP_PLATEAU = 0.75**2  # tapers start at three quarters of an aperture, and work on its square
# These three divide the work, and do not change an image.
BATCH = 64  # paths whose traces are filtered together
MANY_CLASSES = 8  # with so many offset classes, a class is a piece of work for a thread
COLUMNS_IN_A_PIECE = 64  # with fewer, the columns are shared out too

# The fields of an aperture's node, laid out like those of a table.
NORMAL_X = 0  # the unit normal, pointing down, of a reflector with the middle dip
NORMAL_Z = 1
PER_DIP = 2  # 1 / (1 - cos(half the range of dips))
PER_WIDTH = 3  # 1 / half-width^2
LARGEST_OFFSET = 4
LIMITS = 5

# The rows of a trace's operator at the nodes of one column.
SAMPLE = 0  # its time, in samples of the bank
RISE = 1  # the derivative of that, from one node to the next
WEIGHT = 2
BAND = 3
OPERATOR_ROWS = 4

# The rows of eight steps, each from one node to the next.
FIRST = 0  # the flat index in the bank of the step's earliest sample
EXTENT = 1  # how many samples later its latest is
START = 2  # the cubic's terms, counted from the earliest sample. The linear one is the operator's `RISE`
SQUARE = 3
CUBIC = 4
WEIGHT_CHANGE = 5
STEP_ROWS = 6


class Sampling(NamedTuple):
    start: float  # s
    rate: float  # samples a second
    slope: float  # band steps for an operator slope of 1 s/m
    true_amplitude: bool


class Headers(NamedTuple):
    midpoint: np.ndarray  # x
    offset: np.ndarray  # full
    skew: np.ndarray  # the square of the offset's part across the line
    delay: np.ndarray  # s: how much later than the model's time an event lies in the trace
    length: np.ndarray  # of the line that the trace stands for
    source: np.ndarray  # the numbers of the tables of its two ends
    receiver: np.ndarray
    repeats: np.ndarray  # whether it has the path of the trace before, in either direction

    def select(self, traces: np.ndarray) -> "Headers":
        return Headers(*(field[traces] for field in self))


def migrate(
    traces: OffsetClasses, model: Model, frame: Frame, aperture: Aperture, true_amplitude: bool = False
) -> np.ndarray:
    """Sum each offset class along the diffraction times of the image points (eqs. 5.13 and 5.14).

    Args:
        traces: The traces, with the true positions of their ends.
        model: The velocities that the rays are traced through.
        frame: The image points.
        aperture: The dips, distances and offsets that count, on the columns of `frame`.
        true_amplitude: Whether to remove a point source's spreading. Otherwise a plane reflector keeps its
            amplitude.

    Returns:
        The unmuted images (class, column, depth), in float32. A column does not depend on the others.
    """
    spans = column_spans(frame, aperture, record_radius(traces, model))
    tables = partial(traveltime_tables, model, frame)
    return diffraction_stack(traces, frame, aperture, spans, tables, true_amplitude)


def diffraction_stack(
    traces: OffsetClasses,
    frame: Frame,
    aperture: Aperture,
    spans: Spans,
    tabulate: Callable[[np.ndarray, float, bool], np.ndarray],
    true_amplitude: bool,
) -> np.ndarray:
    """As `migrate`, with any tables. `tabulate` takes the last three arguments of `traveltime_tables`."""
    longest_offset = traces.table["offset"].max()
    near = traces.table[traces.table["x"].between(*spans.midpoints(longest_offset))]
    near = near.iloc[np.lexsort(near[["source", "x", "group"]].to_numpy().T)]
    rows = near["row"].to_numpy()
    group = near["group"].to_numpy()
    headers, positions = _headers(near, traces.positions)

    reach = spans.radius + longest_offset / 2 + traces.spacing
    tables = tabulate(positions, reach, true_amplitude)
    limits = _limits(aperture)
    half_derivative = traces.half_derivative()
    slope = traces.spacing * traces.frequency / BAND_STEP
    sampling = Sampling(float(traces.start), half_derivative.rate, float(slope), true_amplitude)
    classes = int(traces.table["group"].max()) + 1
    images = np.zeros((classes, frame.columns, SAMPLES_PER_NODE * (frame.enclosing_nodes - 1)), np.float32)

    def sum_piece(piece: tuple[int, slice]) -> None:
        number, columns = piece
        members = np.flatnonzero(group == number)
        first, last = spans.midpoints(headers.offset[members].max(initial=0), columns)
        members = members[(headers.midpoint[members] >= first) & (headers.midpoint[members] <= last)]
        if not members.size:
            return
        new_paths = np.flatnonzero(~headers.repeats[members])
        for batch in np.split(members, new_paths[BATCH::BATCH]):
            data = half_derivative(traces.data[rows[batch]])
            _spray(
                data, headers.select(batch), tables, limits, spans, sampling,
                frame.step_z, columns.start, columns.stop, images[number],
            )  # fmt: skip

    width = frame.columns if classes >= MANY_CLASSES else COLUMNS_IN_A_PIECE
    parts = [slice(first, min(first + width, frame.columns)) for first in range(0, frame.columns, width)]
    thread_map(sum_piece, [(number, part) for number in range(classes) for part in parts], "Migrating")
    return images[:, :, : frame.samples]


def _headers(table: pd.DataFrame, positions: np.ndarray) -> tuple[Headers, np.ndarray]:
    """Return the headers of sorted traces, and the positions that they use, in the order of the tables."""
    used, ends = np.unique(table[["source", "receiver"]].to_numpy(), return_inverse=True)
    source, receiver = ends.reshape(-1, 2).T
    offset = table["offset"].to_numpy(float)
    along = positions[table["receiver"], X] - positions[table["source"], X]
    headers = Headers(
        midpoint=table["x"].to_numpy(float),
        offset=offset,
        skew=np.maximum(offset**2 - along**2, 0),
        delay=table["delay"].to_numpy(float),
        length=table["length"].to_numpy(float),
        source=source,
        receiver=receiver,
        repeats=(table[["group", "x", "source", "receiver"]].diff() == 0).all(axis=1).to_numpy(),
    )
    return headers, positions[used]


def _limits(aperture: Aperture) -> np.ndarray:
    """Lay an aperture out as (column, vector, field, lane), like a table."""
    middle_dip = (aperture.most_dip + aperture.least_dip) / 2
    half_range = (aperture.most_dip - aperture.least_dip) / 2
    columns, nodes = middle_dip.shape
    fields = np.empty((columns, LIMITS, nodes), np.float32)
    fields[:, NORMAL_X] = -np.sin(middle_dip)
    fields[:, NORMAL_Z] = np.cos(middle_dip)
    fields[:, PER_DIP] = 1 / np.maximum(1 - np.cos(half_range), 1e-6)  # finite where the range is empty
    fields[:, PER_WIDTH] = aperture.half_width**-2
    fields[:, LARGEST_OFFSET] = aperture.offset
    return np.ascontiguousarray(fields.reshape(columns, LIMITS, -1, LANES).swapaxes(1, 2))


@kernel
def _spray(
    data: np.ndarray,
    headers: Headers,
    tables: np.ndarray,
    limits: np.ndarray,
    spans: Spans,
    sampling: Sampling,
    step_z: float,
    first: int,
    end: int,
    image: np.ndarray,
) -> None:
    """Add traces to the columns from `first` to `end` of one image.

    A trace that repeats the path of the one before is added to that one first.
    """
    columns = tables.shape[1]
    vectors = tables.shape[2]
    # Both have a spare row, into which `gather_near` and `_ends` may read.
    bank = np.zeros((BANDS + 1, data.shape[1] + 2 * BANK_MARGIN), np.float32)
    operator = np.zeros((OPERATOR_ROWS + 1, vectors * LANES), np.float32)
    steps = np.zeros((STEP_ROWS, LANES), np.float32)
    for n in range(len(data)):
        if headers.repeats[n]:
            continue
        _add_repeats(data, headers, n, sampling.rate, bank)
        smooth_into_bands(bank)
        midpoint = headers.midpoint[n]
        offset = headers.offset[n]
        skew = headers.skew[n]
        # The sample of time zero. The half makes truncation find the nearest sample.
        origin = BANK_MARGIN + 0.5 + (headers.delay[n] - sampling.start) * sampling.rate
        for column in range(first, end):
            aside = midpoint - spans.x[column]
            slack = spans.growth[column] * offset
            if not spans.left[column] - slack < aside < spans.right[column] + slack:
                continue
            if abs(aside) > spans.radius:
                continue
            for vector in range(vectors):
                # Flat indices of this vector of nodes: in the two tables, and in the limits.
                source = ((headers.source[n] * columns + column) * vectors + vector) * FIELDS * LANES
                receiver = ((headers.receiver[n] * columns + column) * vectors + vector) * FIELDS * LANES
                here = (column * vectors + vector) * LIMITS * LANES
                time, by_depth = _diffraction_time(tables, source, receiver, skew)
                weight = _weight(tables, source, receiver, sampling.true_amplitude)
                band = band_for(_both(tables, source, receiver, SLOPE) * sampling.slope)
                weight *= _taper(tables, source, receiver, limits, here, aside, offset)
                sample = time * sampling.rate + origin
                rise = by_depth * (sampling.rate * step_z * SAMPLES_PER_NODE)
                store(operator, (SAMPLE * vectors + vector) * LANES, sample)
                store(operator, (RISE * vectors + vector) * LANES, rise)
                store(operator, (WEIGHT * vectors + vector) * LANES, weight)
                store(operator, (BAND * vectors + vector) * LANES, band)
            _sum_column(bank, operator, steps, image, column)


@formula
def _add_repeats(data: np.ndarray, headers: Headers, n: int, rate: float, bank: np.ndarray) -> None:
    """Fill the first band with trace n and those that repeat its path, each times its length of line."""
    samples = data.shape[1]
    for at in range(0, samples, LANES):
        store(bank, BANK_MARGIN + at, headers.length[n] * load(data, n * samples + at))
    other = n + 1
    while other < len(data) and headers.repeats[other]:
        late = int(np.floor((headers.delay[other] - headers.delay[n]) * rate + 0.5))
        for at in range(max(-late, 0), min(samples, samples - late) - LANES + 1, LANES):
            more = headers.length[other] * load(data, other * samples + at + late)
            store(bank, BANK_MARGIN + at, load(bank, BANK_MARGIN + at) + more)
        other += 1


@formula
def _field(array: np.ndarray, at: int, field: int) -> Numeric:
    """Load one field of the vector of nodes that begins at a flat index."""
    return load(array, at + field * LANES)


@formula
def _both(tables: np.ndarray, source: int, receiver: int, field: int) -> Numeric:
    return _field(tables, source, field) + _field(tables, receiver, field)


@formula
def _diffraction_time(tables: np.ndarray, source: int, receiver: int, skew: float) -> Numeric:
    """Return the time (eq. 5.13) and its derivative by depth. Offset across the line lengthens both rays."""
    time = _both(tables, source, receiver, TIME)
    by_depth = _both(tables, source, receiver, PZ)
    if skew > 0:
        stretch = sqrt(1 + skew / (_both(tables, source, receiver, SIGMA) * time))
        time = time * stretch
        by_depth = by_depth / stretch
    return time, by_depth


@formula
def _weight(tables: np.ndarray, source: int, receiver: int, true_amplitude: bool) -> Numeric:
    """Return the weight of this module's formula."""
    source_turning = _field(tables, source, TURN) * _field(tables, receiver, GAIN)
    receiver_turning = _field(tables, receiver, TURN) * _field(tables, source, GAIN)
    in_plane = source_turning + receiver_turning
    sigma = _both(tables, source, receiver, SIGMA)
    return in_plane * sqrt(sigma) if true_amplitude else in_plane / sqrt(sigma)


@formula
def _taper(
    tables: np.ndarray, source: int, receiver: int, limits: np.ndarray, at: int, aside: float, offset: float
) -> Numeric:
    """Return 1 inside the aperture, falling smoothly to 0 at its edge, and 0 beyond the mute."""
    # The sum of the two slowness vectors is normal to the reflector that this trace would image.
    px = _both(tables, source, receiver, PX)
    pz = _both(tables, source, receiver, PZ)
    along_normal = px * _field(limits, at, NORMAL_X) + pz * _field(limits, at, NORMAL_Z)
    # Both are about the square of the share of the way to the aperture's edge.
    by_dip = (1 - along_normal / sqrt(px * px + pz * pz)) * _field(limits, at, PER_DIP)
    by_distance = aside * aside * _field(limits, at, PER_WIDTH)
    u = minimum(maximum((1 - maximum(by_distance, by_dip)) * (1 / (1 - DIP_PLATEAU)), 0), 1)
    return where_between(offset, _field(limits, at, LARGEST_OFFSET), np.inf, smoothstep(u))


@formula
def _sum_column(
    bank: np.ndarray, operator: np.ndarray, steps: np.ndarray, image: np.ndarray, column: int
) -> None:
    """Add the bank to one column. Between nodes the time is a cubic, and the weight is linear."""
    count = image.shape[1] // SAMPLES_PER_NODE
    u = wide_lane_numbers() * (1 / SAMPLES_PER_NODE)
    for top in range(0, count, LANES):
        live = _plan_steps(operator, top, bank.shape[1], steps)
        for step in range(min(LANES, count - top)):
            if not live & (1 << step):
                continue
            node = top + step
            rise = operator[RISE, node]
            sample = steps[START, step] + u * (rise + u * (steps[SQUARE, step] + u * steps[CUBIC, step]))
            sample = minimum(maximum(sample, 0), steps[EXTENT, step])
            value = gather_near(bank, int(steps[FIRST, step]), sample, int(steps[EXTENT, step]))
            weight = operator[WEIGHT, node] + u * steps[WEIGHT_CHANGE, step]
            accumulate(image, column * image.shape[1] + node * SAMPLES_PER_NODE, weight * value)


@formula
def _plan_steps(operator: np.ndarray, top: int, width: int, steps: np.ndarray) -> np.int64:
    """Fill in the eight steps from node `top` down. Return a bit for each that has weight and data."""
    last = width - 1
    start, end = _ends(operator, SAMPLE, top)
    rise, end_rise = _ends(operator, RISE, top)
    weight, end_weight = _ends(operator, WEIGHT, top)
    band, end_band = _ends(operator, BAND, top)
    change = end - start
    cube = rise + end_rise - change - change
    early = floor(minimum(maximum(minimum(start, end), 0), last))
    late = minimum(maximum(maximum(start, end), 0), last)
    store(steps, FIRST * LANES, floor((band + end_band) * 0.5) * width + early)
    store(steps, EXTENT * LANES, late - early)
    store(steps, START * LANES, start - early)
    store(steps, SQUARE * LANES, change - rise - cube)
    store(steps, CUBIC * LANES, cube)
    store(steps, WEIGHT_CHANGE * LANES, end_weight - weight)
    return np.int64(lanes_below(0, weight + end_weight) & lanes_below(minimum(start, end), last))


@formula
def _ends(operator: np.ndarray, row: int, top: int) -> tuple[Numeric, Numeric]:
    """Load one row at the upper and at the lower nodes of eight steps."""
    return load_row(operator, row, top), load_row(operator, row, top + 1)
