"""The global search over all parameters, made cheap by passing operators between neighbours.

A block of columns is swept forwards and backwards. Each column first takes over its neighbour's
events and peels them. Trial operators then only look for what is left: those of the nodes just solved,
random ones, and shrinking perturbations of the best.
"""

import numpy as np

from crs.compute.draws import gaussian, stream, uniform
from crs.compute.jit import formula, inner
from crs.search.extraction import OVERLAP, SIGNIFICANCE, Rules, admit, restore
from crs.search.group import Block, Found, peaks
from crs.search.supergather import (
    LEAST_NIP,
    MOST_NIP,
    USUAL_NIP,
    Column,
    bounded,
    limit,
    resolution,
    score,
    select,
)
from crs.search.trials import Trial, simple, simplified

RANDOM_TRIALS, POLISH_TRIALS = 18, 8
# A volume has a second dip to find, and traces to spare: it tries more operators, in a narrower aperture.
VOLUME_TRIALS, VOLUME_APERTURE = 3, 0.6
SAME_TIME, SAME_SHAPE = 0.25, 0.04  # in periods, and in the operator's other numbers
CERTAIN = 5  # times the floor of significance: with one dip, no search is needed on top of such an event


def search(block: Block, rules: Rules, effort: float) -> list[Found]:
    count, size = len(block.columns), len(block.plan.kind._fields)
    found = [Found.nothing(size)] * count
    nodes = [np.zeros((len(block.node_times), size + 1)) for _ in range(count)]
    trials, wider = effort * RANDOM_TRIALS, 1.0
    certain = CERTAIN * rules.floor if rules.max_dips == 1 else np.inf
    if block.plan.is_volume:
        trials, wider = trials * VOLUME_TRIALS, VOLUME_APERTURE

    def take_over(here: int, offered: np.ndarray) -> Found:
        """Leaves the column's events peeled."""
        own = found[here].operators
        return Found(*admit(block.columns[here], np.r_[own, offered], rules, len(own)))

    def news(previous: int, here: int) -> np.ndarray:
        """The neighbour's events that this column lacks."""
        carried, own = block.carry(found[previous].operators, previous, here), found[here].operators
        late = np.abs(carried[:, None, 0] - own[:, 0]) / block.balanced.period
        unlike = np.abs(carried[:, None, 1:] - own[:, 1:]).max(axis=2)
        return carried[~np.any((late < SAME_TIME) & (unlike < SAME_SHAPE), axis=1)]

    order = [*range(count), *range(count - 1, -1, -1)]
    for visit, (previous, here) in enumerate(zip([0, *order], order, strict=False)):
        column, known = block.columns[here], take_over(here, news(previous, here))
        passed = block.carry(nodes[previous][: None if visit else 0, :size], previous, here)
        # A sweep's first column has no neighbour to learn from.
        tries, state = round(trials * (3 if previous == here else 1)), stream(block.bins[here], visit)
        _visit(column, block.node_times, nodes[here], passed, known.events, certain, tries, wider, state)
        found[here] = known
        restore(column, *known)
        if len(new := peaks(nodes[here], rules.floor)):
            found[here] = take_over(here, new)
            restore(column, *found[here])
    # What the way back found last has yet to reach the far end.
    for here in range(1, count):
        if len(new := news(here - 1, here)):
            found[here] = take_over(here, new)
            restore(block.columns[here], *found[here])
    return found


@formula
def random_trial(column: Column, t0: float, state: np.ndarray) -> tuple[float, float, float, float]:
    """The arguments of `simple`: even in slowness, and most often a near-plane reflector or a diffraction."""
    least, most = column.bounds.least_sine, column.bounds.most_sine
    sine, sine_y = least + uniform(state) * (most - least), 0.0
    if len(column.bounds.like) > 4:
        length, turn = most * uniform(state) ** 0.75, 2 * np.pi * uniform(state)
        sine, sine_y = length * np.cos(turn), length * np.sin(turn)
    low, high = np.sqrt(limit(column, LEAST_NIP, t0)), np.sqrt(limit(column, MOST_NIP, t0))
    nip = (low + uniform(state) * (high - low)) ** 2
    return sine, sine_y, nip * (1.0 if uniform(state) < 0.25 else 0.3 * gaussian(state)), nip


@inner
def _draw(column: Column, near: Trial, number: int, trials: int, steps: tuple, state: np.ndarray) -> Trial:
    """Trial `number`: random ones around a guide, and then ever smaller steps from the best."""
    t0, size = near[0], 1.0 if number < trials else 0.7 * 0.85 ** (number - trials)
    sine, sine_y, normal, nip = simplified(near)
    sine, sine_y = sine + size * steps[0] * gaussian(state), sine_y + size * steps[0] * gaussian(state)
    normal, nip = normal + size * steps[1] * gaussian(state), nip + 0.8 * size * steps[2] * gaussian(state)
    if number < trials:  # events mostly share their neighbours' velocity, and often their dip
        random = random_trial(column, t0, state)
        if number % 3 != 0:
            sine, sine_y = random[:2]
        if number % 3 != 1:
            nip = random[3]
        normal = nip * random[2] / random[3]
    return bounded(column, t0, simple(near, t0, sine, sine_y, normal, nip))


@inner
def _visit(
    column: Column, times: np.ndarray, nodes: np.ndarray, passed: np.ndarray, events: np.ndarray,
    certain: float, trials: int, wider: float, state: np.ndarray,
) -> None:  # fmt: skip
    """Improve each node's row: an operator and its significance."""
    spacing, like = times[1] - times[0] if len(times) > 1 else 1.0, column.bounds.like
    samples, windows, geometry = column.samples, column.windows, column.geometry
    for node, t0 in enumerate(times):
        guide, nearest, strength = simple(like, t0, 0.0, 0.0, 0.0, limit(column, USUAL_NIP, t0)), 1e30, 0.0
        for event in events:
            if abs(event[0] - t0) < nearest:
                guide, nearest, strength = bounded(column, t0, event), abs(event[0] - t0), event[SIGNIFICANCE]
        if nearest < 0.8 * OVERLAP * column.period and strength > certain:
            nodes[node, 0], nodes[node, -1] = 0, 0
            continue
        select(column, t0, wider, 1.0, column.capacity)
        steps, best, most = resolution(column, t0), guide, -1.0
        for number in range(-3 - len(passed), trials + POLISH_TRIALS):
            if number < -3 and not abs(passed[-4 - number, 0] - t0) < 0.6 * spacing:
                continue
            if number < -1:  # the neighbour's nodes, the node above, and this one
                trial = bounded(
                    column, t0, passed[-4 - number] if number < -3 else nodes[max(node + number + 2, 0)]
                )
            else:
                trial = (
                    guide
                    if number < 0
                    else _draw(column, guide if number < trials else best, number, trials, steps, state)
                )
            value = score(samples, windows, geometry, trial)
            if value > most:
                best, most = trial, value
        for k in range(len(best)):
            nodes[node, k] = best[k]
        nodes[node, -1] = most
