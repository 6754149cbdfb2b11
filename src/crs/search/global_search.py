"""The global search over all parameters, made cheap by passing operators between neighbours.

A group of locations is swept forwards and backwards. Each location first takes over its neighbour's
events and subtracts them. Trial operators then only look for what is left. At each search time they are:

1. the neighbour's best operators of about that time;
2. the best of the time just above, and the best of an earlier visit;
3. that of the nearest event;
4. random ones;
5. ever smaller perturbations of the best so far.
"""

from typing import NamedTuple

import numpy as np

from crs.compute.draws import stream
from crs.compute.jit import inner
from crs.search.extraction import OVERLAP, BestTrials, Criteria, LocalEvents, extract, restore
from crs.search.group import SEARCH_STEP, LocationGroup
from crs.search.plan import SearchPlan
from crs.search.random_trials import perturbed, random_shape
from crs.search.supergather import (
    Resolution,
    Supergather,
    choose_traces,
    limits_at,
    nearest_allowed,
    resolution,
    rough_score,
)
from crs.search.trials import T0, Shape, TrialOperator, from_shape, shape_of

# Trials at each search time and visit. Few suffice, because an event that is hit once is passed on.
RANDOM_TRIALS, POLISHING_TRIALS = 18, 8
# The polishing steps shrink from 0.7 to 0.22 of the resolution, where Gauss-Newton can take over.
FIRST_POLISH, POLISH_DECAY = 0.7, 0.85
UNAIDED_TRIALS = 3  # times as many at the start of a sweep, where no neighbour has operators to pass on
# A volume has a second dip to find, and traces to spare: it tries more operators, in a narrower aperture,
# in which an operator that is further off still stacks.
VOLUME_TRIALS, VOLUME_APERTURE = 3, 0.6
# A neighbour's event is known here already if one of ours is this close. That only saves refining it again.
SAME_TIME = 0.25  # periods
SAME_SHAPE = 0.04  # in each of the operator's other numbers
# With one dip, no search is made on top of an event of this many times the least significance: whatever it
# found there would be weaker, and refused.
CERTAIN = 5
ON_TOP = 0.8 * OVERLAP  # periods from such an event: near enough to overlap it even after some refinement
# The neighbour's operators count within this many search steps. Over a half, so that none falls between.
NEARBY = 0.6


class Effort(NamedTuple):
    random_trials: int
    aperture: float  # see `trial_aperture`
    certain: float  # the significance of an event that ends the search on its samples


def search(group: LocationGroup, criteria: Criteria, effort: float) -> list[LocalEvents]:
    """The events at each of the group's locations. `effort` multiplies the number of random trials."""
    sweep = _Sweep(group, criteria, effort)
    forwards = list(range(len(group.locations)))
    previous = 0
    for visit, here in enumerate(forwards + forwards[::-1]):
        sweep.visit(here, previous, visit)
        previous = here
    # What the way back found last has yet to reach the far end.
    for here in forwards[1:]:
        sweep.offer(here, sweep.unknown_events(here - 1, here))
    return sweep.events


def try_without_events(group: LocationGroup) -> None:
    """Run only the trials of a first visit, so that their kernels compile beside those of `extract`."""
    sweep = _Sweep(group, Criteria(0.0, 1, 0, 0.0), 1.0)
    gather, best, events = group.supergathers[0], sweep.best[0], sweep.events[0]
    effort, state = Effort(1, sweep.aperture, np.inf), stream(group.locations[0], 0)
    _try_operators(gather, group.search_times, best, best.operators[:0], events, effort, state)


def trial_aperture(plan: SearchPlan) -> float:
    """The share of the midpoint aperture that trials are scored in."""
    return VOLUME_APERTURE if plan.is_volume else 1.0


class _Sweep:
    """What is known so far at each location of a group, which are numbered from 0."""

    def __init__(self, group: LocationGroup, criteria: Criteria, effort: float) -> None:
        self.group = group
        self.criteria = criteria
        parameters = len(group.plan.operator_type._fields)
        self.events = [LocalEvents.blank(0, parameters) for _ in group.locations]
        self.best = [BestTrials.blank(len(group.search_times), parameters) for _ in group.locations]
        self.random_trials = effort * RANDOM_TRIALS * (VOLUME_TRIALS if group.plan.is_volume else 1)
        self.aperture = trial_aperture(group.plan)
        self.certain = CERTAIN * criteria.least_significance if criteria.max_dips == 1 else np.inf

    def visit(self, here: int, previous: int, number: int) -> None:
        """Take over the previous location's events, search what they leave, and keep what that finds."""
        group, gather = self.group, self.group.supergathers[here]
        events = self._extract(here, self.unknown_events(previous, here))
        passed_on = group.carry(self.best[previous].operators, previous, here)
        if number == 0:
            passed_on = passed_on[:0]  # nothing has been searched yet
        factor = UNAIDED_TRIALS if previous == here else 1
        effort = Effort(round(factor * self.random_trials), self.aperture, self.certain)
        state = stream(group.locations[here], number)
        _try_operators(gather, group.search_times, self.best[here], passed_on, events, effort, state)
        restore(gather, events)
        self.offer(here, self.best[here].candidates(self.criteria.least_significance))

    def offer(self, here: int, candidates: np.ndarray) -> None:
        """Let some candidates compete with a location's events. Its traces are left as they were."""
        if len(candidates):
            restore(self.group.supergathers[here], self._extract(here, candidates))

    def unknown_events(self, neighbour: int, here: int) -> np.ndarray:
        """The operators, carried here, of the neighbour's events that this location lacks."""
        carried = self.group.carry(self.events[neighbour].operators, neighbour, here)
        difference = np.abs(carried[:, None] - self.events[here].operators)
        same_time = difference[..., T0] / self.group.balanced.period < SAME_TIME
        same_shape = difference[..., T0 + 1 :].max(axis=2) < SAME_SHAPE
        return carried[~np.any(same_time & same_shape, axis=1)]

    def _extract(self, here: int, candidates: np.ndarray) -> LocalEvents:
        """Renew a location's events from its own and some candidates, and leave them subtracted."""
        own = self.events[here].operators
        gather = self.group.supergathers[here]
        self.events[here] = extract(gather, np.r_[own, candidates], self.criteria, settled=len(own))
        return self.events[here]


@inner
def _try_operators(
    gather: Supergather,
    times: np.ndarray,
    best: BestTrials,
    passed_on: np.ndarray,
    events: LocalEvents,
    effort: Effort,
    state: np.ndarray,
) -> None:
    """Renew the best operator of each search time, on traces from which `events` are subtracted."""
    for row, t0 in enumerate(times):
        nearest = _nearest_event(events, t0)
        if nearest < 0:
            flat_plane = Shape(0.0, 0.0, 0.0, limits_at(gather, t0).usual_nip)
            guide = from_shape(gather.bounds.template, t0, flat_plane)
        else:
            on_top = abs(events.operators[nearest, T0] - t0) < ON_TOP * gather.period
            if on_top and events.significance[nearest] > effort.certain:
                best.operators[row, T0] = 0  # so that it is not passed on
                best.significance[row] = 0
                continue
            guide = _at_time(gather, t0, events.operators[nearest])
        choose_traces(gather, t0, effort.aperture, 1.0, gather.capacity)
        steps = resolution(gather, t0)

        leader = (guide, -1.0)
        for other in range(len(passed_on) - 1, -1, -1):
            if abs(passed_on[other, T0] - t0) < NEARBY * SEARCH_STEP:
                leader = _better(gather, leader, _at_time(gather, t0, passed_on[other]))
        leader = _better(gather, leader, _at_time(gather, t0, best.operators[max(row - 1, 0)]))
        leader = _better(gather, leader, _at_time(gather, t0, best.operators[row]))
        leader = _better(gather, leader, guide)
        for number in range(effort.random_trials):
            leader = _better(gather, leader, _random_trial(gather, guide, number, steps, state))
        for number in range(POLISHING_TRIALS):
            leading_trial, _ = leader
            leader = _better(gather, leader, _polishing_trial(gather, leading_trial, number, steps, state))

        winner, best.significance[row] = leader
        for parameter in range(len(winner)):
            best.operators[row, parameter] = winner[parameter]


@inner
def _nearest_event(events: LocalEvents, t0: float) -> int:
    """Return the row of the event nearest to t0, or -1 if there are no events."""
    nearest = -1
    distance = np.inf
    for row in range(len(events.operators)):
        if abs(events.operators[row, T0] - t0) < distance:
            nearest = row
            distance = abs(events.operators[row, T0] - t0)
    return nearest


@inner
def _at_time(gather: Supergather, t0: float, parameters: np.ndarray) -> TrialOperator:
    """`nearest_allowed`, compiled once for its several uses here."""
    return nearest_allowed(gather, t0, parameters)


@inner
def _better(
    gather: Supergather, leader: tuple[TrialOperator, float], trial: TrialOperator
) -> tuple[TrialOperator, float]:
    significance = rough_score(gather.samples, gather.windows, gather.geometry, trial)
    _, to_beat = leader
    return (trial, significance) if significance > to_beat else leader


@inner
def _random_trial(
    gather: Supergather, guide: TrialOperator, number: int, steps: Resolution, state: np.ndarray
) -> TrialOperator:
    """Events mostly share their neighbours' velocity, and often their dip.

    So the trials take turns: one has about the guide's dip, the next its velocity, and the third neither.
    """
    t0 = guide[T0]
    near = perturbed(shape_of(guide), 1.0, steps, state)
    anywhere = random_shape(gather, t0, state)
    dip = near if number % 3 == 0 else anywhere
    nip = near.nip if number % 3 == 1 and anywhere.nip > 0 else anywhere.nip
    shape = Shape(dip.sine, dip.sine_y, nip * anywhere.normal / anywhere.nip, nip)
    return nearest_allowed(gather, t0, from_shape(guide, t0, shape))


@inner
def _polishing_trial(
    gather: Supergather, best: TrialOperator, number: int, steps: Resolution, state: np.ndarray
) -> TrialOperator:
    t0 = best[T0]
    shape = perturbed(shape_of(best), FIRST_POLISH * POLISH_DECAY**number, steps, state)
    return nearest_allowed(gather, t0, from_shape(best, t0, shape))
