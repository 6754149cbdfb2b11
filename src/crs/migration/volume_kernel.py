"""The inner loop of a volume's migration.

Each trace is smoothed into its bands once, and then added to every column within reach. The vector first
runs down a column's nodes, for times and weights, and then down the samples between two nodes.
"""

from typing import Any, NamedTuple

import numpy as np

from crs.compute.jit import formula, inner
from crs.compute.vector import (
    LANES,
    accumulate,
    floor,
    gather,
    lane_numbers,
    load,
    load_row,
    maximum,
    minimum,
    sqrt,
    store,
    where_between,
)
from crs.migration.bands import BANDS, BANK_MARGIN, band_for, smooth_into_bands
from crs.migration.volume_tables import FIELDS, MOST_SINE, PER_ELEVATION, SHAPES, shapes

# A trace's place from the block's corner, the slopes of the datum there, and the area that it stands for.
TRACE = np.dtype([(name, np.float32) for name in ("x", "y", "elevation", "slope_x", "slope_y", "area")])
SAMPLE, WEIGHT, BAND = range(3)  # the rows of `VolumeWorkspace.nodes`
TAPER = 0.18  # of the steepest sine: the last quarter of the angles, at the default limit of 60 degrees
FARTHER = 1.1  # times as far as a vertical ray gets in the record's time, since slanting rays are quicker


class Columns(NamedTuple):
    places: np.ndarray  # (column, [x, y]), from the block's corner
    reach: np.ndarray  # m: no trace beyond counts
    node_depth: np.ndarray
    tables: np.ndarray  # (column, field, node)


class VolumeSampling(NamedTuple):
    rate: np.float32  # filtered samples in a second of one-way time
    first: np.float32  # the first one's two-way time, in such samples
    step_x: np.float32  # band steps from trace to trace, for each s/m of one-way slowness along x
    step_y: np.float32


class VolumeWorkspace(NamedTuple):
    banks: np.ndarray  # (signal, band, sample) of the trace at hand
    nodes: np.ndarray  # (field, node) of the column at hand

    @classmethod
    def of(cls, samples: int, nodes: int) -> "VolumeWorkspace":
        banks = np.zeros((2, BANDS, samples + 2 * BANK_MARGIN), np.float32)
        return cls(banks, np.zeros((3, nodes), np.float32))


@inner
def sum_traces(
    data: np.ndarray,
    traces: np.ndarray,
    columns: Columns,
    sampling: VolumeSampling,
    work: VolumeWorkspace,
    images: np.ndarray,
) -> None:
    """Add (trace, signal, sample) data to the two (signal, column, sample) images."""
    for number in range(len(traces)):
        trace = traces[number]
        ready = False
        for column in range(len(columns.places)):
            dx, dy = trace.x - columns.places[column, 0], trace.y - columns.places[column, 1]
            if dx * dx + dy * dy > columns.reach[column] ** 2:
                continue
            if not ready:
                _fill_banks(data[number], work.banks)
                ready = True
            for node in range(0, len(columns.node_depth), LANES):
                _aim(trace, dx, dy, columns, column, node, sampling, work)
            _add(work, images, column)


@formula
def _fill_banks(signals: np.ndarray, banks: np.ndarray) -> None:
    for signal in range(len(banks)):
        for sample in range(0, signals.shape[1], LANES):
            store(banks[signal], BANK_MARGIN + sample, load_row(signals, signal, sample))
        smooth_into_bands(banks[signal])


@formula
def _aim(
    trace: Any,
    dx: float,
    dy: float,
    columns: Columns,
    column: int,
    node: int,
    sampling: VolumeSampling,
    work: VolumeWorkspace,
) -> None:
    count = len(columns.node_depth)
    table = column * FIELDS * count + node
    rise = maximum(load(columns.node_depth, node) + trace.elevation, 1)
    distance = sqrt(rise * rise + (dx * dx + dy * dy))
    per_distance = 1 / distance
    u, v = dx * per_distance, dy * per_distance
    terms = shapes(u, v)
    slowness = trace.elevation * load(columns.tables, table + PER_ELEVATION * count)
    for shape in range(SHAPES):
        slowness += terms[shape] * load(columns.tables, table + shape * count)

    # Rayleigh's integral for exploding reflectors, whose waves have twice the slowness.
    facing = maximum(rise - (trace.slope_x * dx + trace.slope_y * dy), 0)
    inside = 1 - np.sqrt(dx * dx + dy * dy) * per_distance / load(columns.tables, table + MOST_SINE * count)
    taper = minimum(maximum(inside * (1 / TAPER), 0), 1)
    weight = 2 * trace.area * slowness * facing * per_distance * per_distance * taper
    step = slowness * per_distance * max(abs(dx) * sampling.step_x, abs(dy) * sampling.step_y)
    sample = slowness * distance * sampling.rate - sampling.first + (BANK_MARGIN + 0.5)
    store(work.nodes, SAMPLE * count + node, sample)
    store(work.nodes, WEIGHT * count + node, where_between(0, weight, 1e30, weight))
    store(work.nodes, BAND * count + node, floor(band_for(step)) * work.banks.shape[2])


@formula
def _add(work: VolumeWorkspace, images: np.ndarray, column: int) -> None:
    """Add the trace at hand to one column, with times and weights linear between its nodes."""
    nodes = work.nodes
    last = np.float32(work.banks.shape[2] - 1)
    share = lane_numbers() * (1 / LANES)
    for node in range(np.uint64(nodes.shape[1] - 1)):
        below = node + np.uint64(1)
        if not (
            nodes[WEIGHT, node] + nodes[WEIGHT, below] > 0
            and min(nodes[SAMPLE, node], nodes[SAMPLE, below]) < last
        ):
            continue
        sample = nodes[SAMPLE, node] + share * (nodes[SAMPLE, below] - nodes[SAMPLE, node])
        weight = nodes[WEIGHT, node] + share * (nodes[WEIGHT, below] - nodes[WEIGHT, node])
        at = minimum(maximum(sample, 0), last) + nodes[BAND, below]
        for signal in range(2):
            target = (signal * images.shape[1] + column) * images.shape[2] + np.int64(node) * LANES
            accumulate(images, target, weight * gather(work.banks[signal], at))
