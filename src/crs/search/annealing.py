"""The search of Garabito, Cruz, Hubral and Costa, from the true elevations.

Simulated annealing finds the angle and K_NIP on the diffraction operator, and then K_N. A
variable-metric method refines all three. Further dips are sought in what the found events leave.
"""

import numpy as np

from crs.compute.draws import stream, uniform
from crs.compute.jit import formula, kernel
from crs.search.extraction import Rules, admit, restore
from crs.search.global_search import random_trial
from crs.search.group import Block, Found, peaks
from crs.search.supergather import (
    LEAST_NIP,
    MOST_NIP,
    Column,
    bounded,
    limit,
    resolution,
    score,
    select,
)
from crs.search.trials import MOST_NORMAL, Trial

DIFFRACTION_STEPS, NORMAL_STEPS, METRIC_STEPS = 400, 40, 6
# Within this part of the midpoint aperture, a plane is a quarter period off the diffraction operator at most.
NARROW = 0.5
COLDEST = 0.01


def search(block: Block, rules: Rules, effort: float) -> list[Found]:
    rules, found = rules._replace(steps=0), []
    for column, position in zip(block.columns, block.bins, strict=True):
        events = np.zeros((0, 4))
        for dip in range(rules.max_dips):
            peeled = admit(column, events, rules, len(events))
            nodes = _anneal_nodes(column, block.node_times, effort, rules.floor, stream(position, dip))
            restore(column, *peeled)
            latest = Found(*admit(column, np.r_[events, peaks(nodes, rules.floor)], rules, len(events)))
            restore(column, *latest)
            events = latest.operators
        found.append(latest)
    return found


@kernel
def _anneal_nodes(
    column: Column, times: np.ndarray, effort: float, floor: float, state: np.ndarray
) -> np.ndarray:
    nodes = np.zeros((len(times), 5))
    for node, t0 in enumerate(times):
        sine, _, _, nip = random_trial(column, t0, state)
        trial: Trial = (t0, sine, nip, nip)
        value = 0.0
        for stage in range(2):
            select(column, t0, 1.0 if stage else NARROW, 1.0, column.capacity)
            trial, value = _anneal(
                column,
                trial,
                stage == 0,
                round(effort * (NORMAL_STEPS if stage else DIFFRACTION_STEPS)),
                state,
            )
        if value > floor / 2:
            trial, value = _variable_metric(column, trial, value)
        nodes[node, 0], nodes[node, 1], nodes[node, 2], nodes[node, 3] = trial
        nodes[node, 4] = value
    return nodes


@formula
def _jump(value: float, low: float, high: float, temperature: float, state: np.ndarray) -> float:
    """The long-tailed move of very fast simulated annealing, wrapped into the range."""
    u = 2 * uniform(state) - 1
    step = np.sign(u) * temperature * ((1 + 1 / temperature) ** abs(u) - 1)
    return low + (value - low + step * (high - low)) % (high - low + 1e-12)


@formula
def _anneal(
    column: Column, start: Trial, diffraction: bool, steps: int, state: np.ndarray
) -> tuple[Trial, float]:
    t0 = start[0]
    low, high = np.sqrt(limit(column, LEAST_NIP, t0)), np.sqrt(limit(column, MOST_NIP, t0))
    best = current = trial = start
    most = now = 0.0
    for step in range(steps + 1):
        temperature = COLDEST ** (step / (steps + 1))
        value = score(column.samples, column.windows, column.geometry, trial)
        if value > most:
            best, most = trial, value
        if value >= now or uniform(state) < np.exp((value - now) / (temperature * most)):
            current, now = trial, value
        if diffraction:
            nip = _jump(np.sqrt(current[3]), low, high, temperature, state) ** 2
            trial = (
                t0,
                _jump(current[1], column.bounds.least_sine, column.bounds.most_sine, temperature, state),
                nip,
                nip,
            )
        else:
            bound = MOST_NORMAL * current[3]
            trial = (t0, current[1], _jump(current[2], -bound, bound, temperature, state), current[3])
    return best, most


@kernel
def _displaced(
    column: Column, trial: Trial, steps: tuple[float, float, float], by: np.ndarray
) -> tuple[Trial, float]:
    """An operator some resolution steps away, and the logarithm of its score."""
    t0, sine, normal, nip = trial
    trial = bounded(
        column, t0, (t0, sine + by[0] * steps[0], normal + by[1] * steps[1], nip + by[2] * steps[2])
    )
    return trial, np.log(score(column.samples, column.windows, column.geometry, trial) + 1e-9)


@kernel
def _variable_metric(column: Column, trial: Trial, value: float) -> tuple[Trial, float]:
    """BFGS ascent, with gradients by central differences."""
    steps, height = resolution(column, trial[0]), np.log(value)
    metric, gradient, turn, move, probe = np.zeros((3, 3)), np.zeros(3), np.zeros(3), np.zeros(3), np.zeros(3)
    metric[0, 0] = metric[1, 1] = metric[2, 2] = 0.2
    for _ in range(METRIC_STEPS):
        for axis in range(3):
            slope = 0.0
            for side in (0.05, -0.05):
                probe[axis] = side
                slope += _displaced(column, trial, steps, probe)[1] / (2 * side)
            probe[axis], turn[axis], gradient[axis] = 0, gradient[axis] - slope, slope
        _update(metric, move, turn)
        for halving in range(4):
            for axis in range(3):
                move[axis] = _dot(metric[axis], gradient) / 2**halving
            candidate, reached = _displaced(column, trial, steps, move)
            if reached > height:
                break
        if reached <= height:
            break
        trial, height = candidate, reached
    return trial, np.exp(height)


@formula
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@formula
def _update(metric: np.ndarray, move: np.ndarray, turn: np.ndarray) -> None:
    """The BFGS update of the inverse Hessian, after `move` made the gradient fall by `turn`."""
    along = _dot(move, turn)
    if along > 1e-9:
        bent = (_dot(metric[0], turn), _dot(metric[1], turn), _dot(metric[2], turn))
        scale = 1 + (bent[0] * turn[0] + bent[1] * turn[1] + bent[2] * turn[2]) / along
        for a in range(3):
            for b in range(3):
                metric[a, b] += (scale * move[a] * move[b] - bent[a] * move[b] - move[a] * bent[b]) / along
