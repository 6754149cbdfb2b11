"""The search of Garabito, Cruz, Hubral and Costa, from the true elevations.

Simulated annealing finds the angle and K_NIP on the diffraction operator (their step I), and then K_N
(step II). A variable-metric method refines all three (step III). Further dips are sought in what the
events found so far leave.
"""

import numpy as np

from crs.compute.draws import stream, uniform
from crs.compute.jit import formula, kernel
from crs.core.operators import signed_root
from crs.search.extraction import UNREFINED_SHARE, BestTrials, Criteria, LocalEvents, extract, restore
from crs.search.group import LocationGroup
from crs.search.random_trials import random_shape
from crs.search.supergather import Supergather, choose_traces, limits_at, score
from crs.search.trials import LINE_PARAMETERS, MOST_NORMAL, T0, TrialOperator
from crs.search.variable_metric import climb

STEPS = 3
# Trials in step I and in step II: about 20 and 40 for each parameter, since two parameters multiply.
DIFFRACTION_TRIALS, NORMAL_TRIALS = 400, 40
# Within this part of the midpoint aperture, a plane is a quarter period off the diffraction operator at most.
NARROW = 0.5
COLDEST = 0.01  # the last temperature: the finest moves are then a hundredth of a parameter's range


def search(group: LocationGroup, criteria: Criteria, effort: float, last_step: int) -> list[LocalEvents]:
    """The events at each of the group's locations. `effort` multiplies the number of trials.

    A `last_step` of 1 or 2 leaves the operators as they are after that step.
    """
    criteria = criteria._replace(steps=0)  # step III has refined the candidates
    least = criteria.least_significance
    found = []
    for gather, location in zip(group.supergathers, group.locations, strict=True):
        events = LocalEvents.blank(0, LINE_PARAMETERS)
        for dip in range(criteria.max_dips):
            known = events.operators
            subtracted = extract(gather, known, criteria, settled=len(known))
            best = BestTrials.blank(len(group.search_times), LINE_PARAMETERS)
            state = stream(location, dip)
            _anneal_all_times(gather, group.search_times, best, effort, least, last_step, state)
            restore(gather, subtracted)
            events = extract(gather, np.r_[known, best.candidates(least)], criteria, settled=len(known))
            restore(gather, events)
        found.append(events)
    return found


@kernel
def _anneal_all_times(
    gather: Supergather,
    times: np.ndarray,
    best: BestTrials,
    effort: float,
    least_significance: float,
    last_step: int,
    state: np.ndarray,
) -> None:
    for row, t0 in enumerate(times):
        start = random_shape(gather, t0, state)
        trial: TrialOperator = (t0, start.sine, start.nip, start.nip)
        choose_traces(gather, t0, NARROW, 1.0, gather.capacity)
        trial, significance = _anneal(gather, trial, True, round(effort * DIFFRACTION_TRIALS), state)
        if last_step >= 2:
            choose_traces(gather, t0, 1.0, 1.0, gather.capacity)
            trial, significance = _anneal(gather, trial, False, round(effort * NORMAL_TRIALS), state)
        if last_step == STEPS and significance > UNREFINED_SHARE * least_significance:
            trial, significance = climb(gather, trial, significance)
        for parameter in range(LINE_PARAMETERS):
            best.operators[row, parameter] = trial[parameter]
        best.significance[row] = significance


@formula
def _anneal(
    gather: Supergather, start: TrialOperator, diffraction: bool, trials: int, state: np.ndarray
) -> tuple[TrialOperator, float]:
    """The best operator of one cooling, and its significance.

    With `diffraction`, the angle and K_NIP move, and K_N equals K_NIP. Without it, only K_N moves.
    """
    t0 = start[T0]
    bounds = gather.bounds
    limits = limits_at(gather, t0)
    # The signed root makes the jumps even in NMO slowness.
    least_slowness, most_slowness = signed_root(limits.floor_nip), np.sqrt(limits.most_nip)
    best = current = trial = start
    best_significance = current_significance = 0.0
    for number in range(trials + 1):
        temperature = COLDEST ** (number / (trials + 1))
        significance = score(gather.samples, gather.windows, gather.geometry, trial)
        if significance > best_significance:
            best, best_significance = trial, significance
        # Metropolis's rule, with losses measured against the best so far.
        gain = significance - current_significance
        if gain >= 0 or uniform(state) < np.exp(gain / (temperature * best_significance)):
            current, current_significance = trial, significance
        _, sine, normal, nip = current
        if diffraction:
            slowness = _jump(signed_root(nip), least_slowness, most_slowness, temperature, state)
            nip = slowness * abs(slowness)
            sine = _jump(sine, bounds.least_sine, bounds.most_sine, temperature, state)
            normal = nip
        else:
            widest = MOST_NORMAL * max(abs(nip), limits.usual_nip)
            normal = _jump(normal, -widest, widest, temperature, state)
        trial = (t0, sine, normal, nip)
    return best, best_significance


@formula
def _jump(value: float, least: float, most: float, temperature: float, state: np.ndarray) -> float:
    """The long-tailed move of very fast simulated annealing, wrapped into the range."""
    draw = 2 * uniform(state) - 1
    share = np.sign(draw) * temperature * ((1 + 1 / temperature) ** abs(draw) - 1)
    return least + (value - least + share * (most - least)) % (most - least + 1e-12)
