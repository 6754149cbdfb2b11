"""The global three-parameter search, made cheap by passing operators between neighbours.

A block of columns is swept forwards and backwards. Each column first takes over its neighbour's
events and peels them. Trial operators then only look for what is left: those of the nodes just solved,
random ones, and shrinking perturbations of the best.
"""

import numpy as np

from crs.draws import gaussian, stream, uniform
from crs.jit import formula, kernel
from crs.stack.aperture import (
    LEAST_NIP,
    MOST_NIP,
    USUAL_NIP,
    Column,
    Trial,
    bounded,
    limit,
    resolution,
    score,
    select,
)
from crs.stack.block import Block, Found, peaks
from crs.stack.peel import Rules, admit, operator_of, restore

RANDOM_TRIALS, POLISH_TRIALS = 18, 8


def search(block: Block, rules: Rules, effort: float) -> list[Found]:
    count = len(block.columns)
    found = [Found.nothing()] * count
    nodes = [np.zeros((len(block.node_times), 5)) for _ in range(count)]
    order = [*range(count), *range(count - 1, -1, -1)]
    for visit, (previous, here) in enumerate(zip([0, *order], order, strict=False)):
        column, known = block.columns[here], found[here].events[:, :4]
        passed = np.zeros((0, 4))
        if previous != here:
            known = np.r_[known, block.carry(found[previous].events, previous, here)]
            passed = block.carry(nodes[previous], previous, here)
        events, wavelets = admit(column, np.ascontiguousarray(known), rules)
        # A sweep's first column has no neighbour to learn from.
        trials = round(effort * RANDOM_TRIALS * (3 if previous == here else 1))
        state = stream(block.bins[here], visit)
        _visit(column, block.node_times, nodes[here], passed, events, trials, state)
        restore(column, events, wavelets)
        if len(new := peaks(nodes[here], rules.floor)):
            events, wavelets = admit(column, np.ascontiguousarray(np.r_[events[:, :4], new]), rules)
            restore(column, events, wavelets)
        found[here] = Found(events, wavelets)
    # What the way back found last has yet to reach the far end.
    for here in range(1, count):
        known = np.r_[found[here].events[:, :4], block.carry(found[here - 1].events, here - 1, here)]
        found[here] = Found(*admit(block.columns[here], np.ascontiguousarray(known), rules))
        restore(block.columns[here], *found[here])
    return found


@formula
def random_trial(column: Column, t0: float, state: np.ndarray) -> Trial:
    """Even in slowness, and most often a near-plane reflector or a diffraction."""
    sine = column.least_sine + uniform(state) * (column.most_sine - column.least_sine)
    low, high = np.sqrt(limit(column, LEAST_NIP, t0)), np.sqrt(limit(column, MOST_NIP, t0))
    nip = (low + uniform(state) * (high - low)) ** 2
    return t0, sine, nip * (1.0 if uniform(state) < 0.25 else 0.3 * gaussian(state)), nip


@kernel
def _visit(
    column: Column, times: np.ndarray, nodes: np.ndarray, passed: np.ndarray, events: np.ndarray, trials: int,
    state: np.ndarray,
) -> None:  # fmt: skip
    """Improve each node's row of (t0, sine, normal, nip, significance)."""
    spacing = times[1] - times[0] if len(times) > 1 else 1.0
    for node, t0 in enumerate(times):
        select(column, t0, 1.0, 1.0, column.capacity)
        guide, nearest = (t0, 0.0, 0.0, limit(column, USUAL_NIP, t0)), 1e30
        for row in range(len(events)):
            if abs(events[row, 0] - t0) < nearest:
                guide, nearest = operator_of(events, row), abs(events[row, 0] - t0)
        steps, best, most = resolution(column, t0), guide, -1.0
        for number in range(-3 - len(passed), trials + POLISH_TRIALS):
            if number < -3:
                trial = operator_of(passed, -4 - number)
                if not abs(trial[0] - t0) < 0.6 * spacing:
                    continue
            elif number < 0:
                trial = guide if number == -1 else operator_of(nodes, max(node + number + 2, 0))
            elif number < trials:
                # Events mostly share their neighbours' velocity, and often their dip.
                trial = random_trial(column, t0, state)
                if number % 3 == 0:
                    trial = (t0, guide[1] + steps[0] * gaussian(state), guide[2], trial[3])
                elif number % 3 == 1:
                    nip = guide[3] + 0.7 * steps[2] * gaussian(state)
                    trial = (t0, trial[1], trial[2] / trial[3] * nip, nip)
            else:
                size = 0.7 * 0.85 ** (number - trials)
                sine, normal = (
                    best[1] + size * steps[0] * gaussian(state),
                    best[2] + size * steps[1] * gaussian(state),
                )
                trial = (t0, sine, normal, best[3] + size * steps[2] * gaussian(state))
            trial = bounded(column, t0, trial[1], trial[2], trial[3])
            value = score(column.samples, column.windows, column.geometry, trial)
            if value > most:
                best, most = trial, value
        nodes[node, 0], nodes[node, 1], nodes[node, 2], nodes[node, 3] = best
        nodes[node, 4] = most
