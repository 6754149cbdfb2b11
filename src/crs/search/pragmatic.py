"""The search one parameter at a time, on the floating datum (Heilmann, 2007, section 4.4).

The traces are moved to the datum by statics, where the operator is
t^2 = (t0 + a mx)^2 + b mx^2 + c hx^2. The automatic CMP stack finds c; a linear search in that stack
finds a, and a hyperbolic one b. The `joint` variant finds a and b together in the prestack data.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from crs.compute.jit import kernel
from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.core.operators import Operator, from_smooth_datum, on_smooth_datum
from crs.core.semblance import CENTRE, WINDOW
from crs.core.survey import Survey
from crs.datum.floating import datum_statics
from crs.search.balancing import LONGER, Band, band_interval
from crs.search.extraction import Rules, admit, operator_of, restore
from crs.search.group import Block, Found, peaks
from crs.search.plan import SearchPlan
from crs.search.scan import A, C, scan
from crs.search.supergather import LEAST_NIP, MOST_NIP, Column, score, select
from crs.stack.operator_map import CROSSFADE, paste

LINEAR_APERTURE = 0.3  # of the midpoint aperture
BINS = 32  # stacked together


class CmpStack(NamedTuple):
    """The automatic CMP stack of the balanced traces, sampled as they are from the survey's start."""

    stack: np.ndarray  # (bin, sample)
    moveout: np.ndarray  # (bin, node): c, which is (v0 / v_nmo)^2 and can be negative below a hill

    @classmethod
    def join(cls, parts: "list[CmpStack]") -> "CmpStack":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def automatic_cmp_stack(
    survey: Survey, plan: SearchPlan, band: Band = "full", tile: Tile = WHOLE
) -> list[CmpStack]:
    """For each of the tile's runs of bins."""
    single = replace(_level(plan), midpoint_aperture=np.full(len(plan.time), 0.8 * survey.grid.size_x))

    def one_run(bins: np.ndarray) -> CmpStack:
        near = _on_datum(survey.select(survey.rows(bins[0], bins[-1])), plan)
        near.traces["x"] = survey.grid.x[near.traces["cmp"]]
        block = Block.around(
            near, single, bins, band, int(np.bincount(near.traces["cmp"], minlength=1).max()) + 1
        )
        start = np.rint(block.node_times - survey.start / block.interval - (WINDOW - 1) / 2).astype(int)
        times = start + survey.start / block.interval + (WINDOW - 1) / 2
        shape, traces, moveouts = (1, int((plan.time[-1] - survey.start) / block.interval) + 1), [], []
        for column, position in zip(block.columns, bins, strict=True):
            box = _box(column, plan, position, times, block.interval) * np.array([0, 0, 1])
            best, wavelets = scan(column, times, box, 1.0, 1.0, False)
            traces.append(
                paste(wavelets[:, CENTRE : CENTRE + WINDOW] * CROSSFADE, 0 * start, start, shape)[0]
            )
            moveouts.append(best[:, C])
        return CmpStack(np.array(traces, np.float32), np.array(moveouts, np.float32))

    runs = np.array_split(np.arange(len(plan.datum)), -(-len(plan.datum) // BINS))
    return thread_map(one_run, tile.share(runs), "CMP stack")


def search(
    survey: Survey, block: Block, band: Band, cmp: CmpStack, joint: bool, rules: Rules, effort: float
) -> list[Found]:
    """The events of a block, which holds the traces at their true elevations."""
    plan, times, found = block.plan, block.node_times, []
    near = survey.around(block.bins, 1.2 * plan.midpoint_aperture.max())
    prestack = Block.around(_on_datum(near, plan), _level(plan), block.bins, band, block.capacity)
    longer = replace(_level(plan), period=plan.period * LONGER[band])
    zero_offset = Block.around(
        _as_survey(cmp, survey, plan, band), longer, block.bins, "full", block.capacity
    )
    for number, (column, position) in enumerate(zip(block.columns, block.bins, strict=True)):
        box, candidates = _box(column, plan, position, times, block.interval), []
        limits = box.copy()
        box[:, :, C] = cmp.moveout[position]
        searched = (prestack if joint else zero_offset).columns[number]
        options = [_dip_and_curvature(searched, times, box, joint, effort)]
        # Other dips lie to either side of the first, and have an NMO velocity of their own.
        for side in range(2 * (rules.max_dips > 1)):
            beside, gap = (
                box.copy(),
                (1 - 2 * side) * column.period / (LINEAR_APERTURE * column.limits[0].mean()) / 4,
            )
            beside[side, :, A] = np.clip(options[0][:, A] + gap, *box[:, :, A])
            other = np.stack([_dip_and_curvature(searched, times, beside, joint, effort)] * 2)
            other[:, :, C] = limits[:, :, C]
            options.append(scan(prestack.columns[number], times, other, 1.0, effort, False)[0][:, :3])
        for option in options:
            operator = from_smooth_datum(times, option.T, *_datum(plan, position, times * block.interval))
            candidates.append(peaks(_scores(column, np.stack(operator, axis=1)), rules.floor))
        found.append(Found(*admit(column, np.concatenate(candidates), rules._replace(steps=0), 0)))
        restore(column, *found[-1])
    return found


def _dip_and_curvature(
    column: Column, times: np.ndarray, box: np.ndarray, joint: bool, effort: float
) -> np.ndarray:
    if not joint:
        plane = box * np.array([1, 0, 1])
        box = box.copy()
        box[:, :, A] = scan(column, times, plane, LINEAR_APERTURE, effort, False)[0][:, A]
    return scan(column, times, box, 1.0, effort, False)[0][:, :3]


def _level(plan: SearchPlan) -> SearchPlan:
    return replace(plan, datum=plan.datum.assign(elevation=0.0))


def _on_datum(survey: Survey, plan: SearchPlan) -> Survey:
    delay = survey.traces["delay"] + datum_statics(survey, plan.datum)
    return replace(
        survey, traces=survey.traces.assign(delay=delay, source_elevation=0.0, receiver_elevation=0.0)
    )


def _as_survey(cmp: CmpStack, survey: Survey, plan: SearchPlan, band: Band) -> Survey:
    zeros = dict.fromkeys(
        ("half_offset", "source_elevation", "receiver_elevation", "delay", "first_live"), 0.0
    )
    traces = pd.DataFrame({"cmp": np.arange(len(cmp.stack)), "x": survey.grid.x, **zeros})
    traces["last_live"] = cmp.stack.shape[1] - 1
    return replace(
        survey, data=cmp.stack, traces=traces, interval=band_interval(survey.interval, plan.period, band)
    )


def _datum(plan: SearchPlan, position: int, t0: np.ndarray) -> tuple[float, np.ndarray]:
    slope, curvature, v0 = (plan.datum[name].to_numpy()[position] for name in ("slope", "curvature", "v0"))
    return slope, curvature * v0 * t0 / 2


def _box(column: Column, plan: SearchPlan, position: int, times: np.ndarray, interval: float) -> np.ndarray:
    """([least, most], node, [a, b, c]) over all allowed operators, on this datum (section 4.4.2)."""
    sine = np.linspace(column.bounds.least_sine, column.bounds.most_sine, 33)[:, None, None]
    least, most = column.limits[[LEAST_NIP, MOST_NIP]][
        :, np.minimum(times.astype(int), column.limits.shape[1] - 1)
    ]
    operator = Operator(times, sine, np.stack([-most, most]), np.stack([least, most]))
    values = np.stack(
        np.broadcast_arrays(*on_smooth_datum(operator, *_datum(plan, position, times * interval))), -1
    )
    values[..., A] = values[..., A].clip(-0.99, 0.99)
    return np.stack([values.min(axis=(0, 1)), values.max(axis=(0, 1))])


@kernel
def _scores(column: Column, operators: np.ndarray) -> np.ndarray:
    nodes = np.zeros((len(operators), 5))
    for node in range(len(operators)):
        trial = operator_of(column, operators[node])
        select(column, trial[0], 1.0, 1.0, column.capacity)
        nodes[node, 0], nodes[node, 1], nodes[node, 2], nodes[node, 3] = trial
        nodes[node, 4] = score(column.samples, column.windows, column.geometry, trial)
    return nodes
