"""From candidate operators to the events of one location, by matching pursuit.

Candidates are tried from the strongest down, and each that is accepted as an event is subtracted from the
traces. An operator that only grazed a stronger event then finds nothing, no event is counted twice, and
one that crosses another stands alone.
"""

from typing import Any, NamedTuple

import numpy as np

from crs.compute.jit import inner, kernel
from crs.search.gauss_newton import refine
from crs.search.semblance import (
    WAVELET,
    effective_fold,
    power_and_significance,
    project,
    spread,
    stack_wavelet,
)
from crs.search.supergather import (
    Supergather,
    choose_traces,
    follow,
    fresnel_share,
    limits_at,
    mean_midpoint,
    nearest_allowed,
    separation,
)
from crs.search.trials import T0, TrialOperator, shape_of, with_nip_of
from crs.search.wavelets import isolate

# An event is subtracted this far beyond its aperture, since the apertures of later times are wider.
SUBTRACTION_REACH = 1.2
# In periods: events closer than this share a sample. It is a little over a Ricker wavelet's main and side
# lobes, whose troughs are 0.78 periods apart.
OVERLAP = 0.9
# In periods RMS: operators whose moveouts differ less stack 75% of each other's amplitude, and are one event.
DISTINCT = 0.12
# A candidate is dropped if less than this share of its power is left once the stronger events are gone.
SURVIVING_POWER = 0.3
# Times the least significance, for two kinds of event that coherent noise mimics. One shares its sample with
# a stronger event, as does what statics and ringing leave of that. The other has next to no moveout, or the
# opposite one, as has a scattered surface wave.
SUSPECT_MARGIN = 4.0
FLAT_SHARE = 0.99  # of the highest velocity's curvature: an event that is held at that limit is not beyond it
# An event must have this share of its mean amplitude at the aperture's centre. One that only reaches into the
# rim has none there. The share is low because the few central traces are noisy.
CENTRAL_AMPLITUDE = 0.35
# Before a candidate is refined, it needs only this share of the least significance.
UNREFINED_SHARE = 0.5
# A wavelet is coherent at several search times. Each that reaches this share of its neighbours' significance
# is a candidate, since the neighbour may belong to another event.
PEAK_SHARE = 0.8


class Criteria(NamedTuple):
    """What a candidate must meet to be an event, and how it is refined on the way."""

    least_significance: float
    max_dips: int  # how many events may share a sample
    steps: int  # of Gauss-Newton; 0 only centres the operator on its wavelet
    min_coherence: float  # a candidate of lower semblance is not refined
    in_fresnel_zone: bool = False  # whether each candidate's own zone narrows the midpoint aperture


class LocalEvents(NamedTuple):
    """The events of one location, in the kernels' units. The measurements are those of `EventTable`."""

    operators: np.ndarray  # (event, parameter), with t0 in samples
    wavelets: np.ndarray  # (event, WAVELET)
    significance: np.ndarray
    fold: np.ndarray
    power: np.ndarray
    off_centre: np.ndarray
    rank: np.ndarray
    candidate: np.ndarray  # the row of the candidate that became this event

    @classmethod
    def blank(cls, count: int, parameters: int) -> "LocalEvents":
        return cls(
            operators=np.zeros((count, parameters)),
            wavelets=np.zeros((count, WAVELET), np.float32),
            significance=np.zeros(count),
            fold=np.zeros(count),
            power=np.zeros(count),
            off_centre=np.zeros(count),
            rank=np.zeros(count, np.int64),
            candidate=np.zeros(count, np.int64),
        )


class BestTrials(NamedTuple):
    """The best operator that a search has found at each of its times."""

    operators: np.ndarray  # (search time, parameter)
    significance: np.ndarray

    @classmethod
    def blank(cls, count: int, parameters: int) -> "BestTrials":
        return cls(np.zeros((count, parameters)), np.zeros(count))

    def candidates(self, least_significance: float) -> np.ndarray:
        """The operators that are significant, and not far less so than those just above and below."""
        padded = np.pad(self.significance, 1)
        neighbours = np.maximum(padded[:-2], padded[2:])
        is_peak = self.significance >= PEAK_SHARE * neighbours
        return self.operators[is_peak & (self.significance > least_significance)]


def extract(gather: Supergather, candidates: np.ndarray, criteria: Criteria, settled: int = 0) -> LocalEvents:
    """Find the events among some candidate operators, and leave them subtracted from the traces.

    Args:
        gather: The location's traces. `restore` puts the events back into them.
        candidates: (candidate, parameter), with t0 in samples.
        criteria: What an event must meet.
        settled: How many of the first candidates have been refined here before, and are not again.

    Returns:
        The events in the order in which they were found, which is from the strongest down.
    """
    events = LocalEvents.blank(*candidates.shape)
    count = _extract(gather, candidates, criteria, settled, events)
    return LocalEvents(*(field[:count] for field in events))


@kernel
def _extract(
    gather: Supergather, candidates: np.ndarray, criteria: Criteria, settled: int, events: LocalEvents
) -> int:
    """Fill the first rows of `events`, and return how many. The next row holds the candidate on trial."""
    untried_power = np.zeros(len(candidates))
    for row in range(len(candidates)):
        untried_power[row], _ = _first_look(gather, as_trial(gather, candidates[row]), criteria)
    count: Any = np.int64(0)  # a plain 0 would have its callees compiled twice
    for _ in range(len(candidates)):
        row = _strongest(untried_power)
        original_power = untried_power[row]
        untried_power[row] = -1.0
        trial = as_trial(gather, candidates[row])

        power, significance = _first_look(gather, trial, criteria)
        survives = power > SURVIVING_POWER * original_power
        promising = significance > UNREFINED_SHARE * criteria.least_significance
        if not (survives and promising):
            continue
        if row >= settled and significance >= criteria.min_coherence * effective_fold(gather.windows):
            trial = refine(gather, trial, criteria.steps)

        _measure(gather, trial, events, count)
        events.candidate[count] = row
        events.rank[count] = _count_overlapping(gather, events, count)
        too_flat = shape_of(trial).nip < FLAT_SHARE * limits_at(gather, trial[T0]).least_nip
        margin = SUSPECT_MARGIN if events.rank[count] or too_flat else 1.0
        if (
            events.significance[count] > margin * criteria.least_significance
            and events.rank[count] < criteria.max_dips
            and not _repeats_an_event(gather, events, count)
            and _reaches_the_centre(gather, events.wavelets[count])
        ):
            _add_event(gather, trial, events.wavelets[count], -1.0)
            count += 1
    return count


@inner
def restore(gather: Supergather, events: LocalEvents) -> None:
    """Put subtracted events back into the traces."""
    for row in range(len(events.operators)):
        _add_event(gather, as_trial(gather, events.operators[row]), events.wavelets[row], 1.0)


def refit_crossing(gather: Supergather, events: LocalEvents, criteria: Criteria) -> None:
    """Refine each subtracted event that has a close neighbour again, now that all the others are gone.

    The first time, the weaker events were still in the traces, and biased its operator.
    """
    t0 = events.operators[:, T0]
    for row, (operator, wavelet) in enumerate(zip(events.operators, events.wavelets, strict=True)):
        neighbours = np.sum(np.abs(t0 - t0[row]) < 2 * OVERLAP * gather.period) - 1
        coherent = events.significance[row] >= criteria.min_coherence * events.fold[row]
        if neighbours and coherent:
            _add_event(gather, as_trial(gather, operator), wavelet, 1.0)
            _first_look(gather, as_trial(gather, operator), criteria)
            _measure(gather, refine(gather, as_trial(gather, operator), criteria.steps), events, row)
            _add_event(gather, as_trial(gather, operator), wavelet, -1.0)


@inner
def as_trial(gather: Supergather, parameters: np.ndarray) -> TrialOperator:
    """The allowed operator nearest to a row of parameters, at the row's own time."""
    return nearest_allowed(gather, parameters[T0], parameters)


@inner
def _strongest(power: np.ndarray) -> int:
    strongest = 0
    for row in range(len(power)):
        if power[row] > power[strongest]:
            strongest = row
    return strongest


@inner
def _first_look(gather: Supergather, trial: TrialOperator, criteria: Criteria) -> tuple[float, float]:
    """Choose the traces for an operator, and return its power and significance."""
    share = fresnel_share(gather, trial) if criteria.in_fresnel_zone else 1.0
    choose_traces(gather, trial[T0], share, 1.0, gather.capacity)
    follow(gather.windows, gather.geometry, trial)
    return power_and_significance(gather.samples, gather.windows)


@inner
def _measure(gather: Supergather, trial: TrialOperator, events: LocalEvents, row: int) -> None:
    """Fill one row of `events` from the chosen traces."""
    follow(gather.windows, gather.geometry, trial)
    stack_wavelet(gather.samples, gather.windows, events.wavelets[row])
    for parameter in range(len(trial)):
        events.operators[row, parameter] = trial[parameter]
    events.power[row], events.significance[row] = power_and_significance(gather.samples, gather.windows)
    events.fold[row] = effective_fold(gather.windows)
    events.off_centre[row] = mean_midpoint(gather) / limits_at(gather, trial[T0]).midpoint


@inner
def _overlap(gather: Supergather, events: LocalEvents, one: int, other: int) -> bool:
    return abs(events.operators[one, T0] - events.operators[other, T0]) < OVERLAP * gather.period


@inner
def _count_overlapping(gather: Supergather, events: LocalEvents, new: int) -> int:
    """How many earlier, and so stronger, events share the new one's sample."""
    count = 0
    for old in range(new):
        count += _overlap(gather, events, old, new)
    return count


@inner
def _repeats_an_event(gather: Supergather, events: LocalEvents, new: int) -> bool:
    """Whether the new event is only the rest of an earlier one on its sample, with the same moveout."""
    for old in range(new):
        if _overlap(gather, events, old, new):
            old_trial = as_trial(gather, events.operators[old])
            new_trial = as_trial(gather, events.operators[new])
            new_trial = with_nip_of(new_trial, old_trial)  # a zero-offset section does not show that
            if separation(gather, old_trial, new_trial) < DISTINCT:
                return True
    return False


@kernel
def _reaches_the_centre(gather: Supergather, wavelet: np.ndarray) -> bool:
    """Whether the event just measured is there at the location, and not only at the aperture's rim."""
    windows = gather.windows
    amplitudes = np.zeros(windows.used[0], np.float32)
    project(gather.samples, windows, wavelet, amplitudes)
    central_sum = central_weight = whole_sum = whole_weight = 1e-12
    for i in range(windows.used[0]):
        weight = windows.early[i] + windows.late[i]
        centrality = (1 - gather.radius_squared[i]) ** 4  # a half at 0.4 of the radius
        central_sum += centrality * amplitudes[i]
        central_weight += centrality * weight
        whole_sum += amplitudes[i]
        whole_weight += weight
    return central_sum / central_weight > CENTRAL_AMPLITUDE * whole_sum / whole_weight


@kernel
def _add_event(gather: Supergather, trial: TrialOperator, wavelet: np.ndarray, factor: float) -> None:
    """Add a multiple of an event, untapered, to the traces in and around its aperture."""
    choose_traces(gather, trial[T0], SUBTRACTION_REACH, SUBTRACTION_REACH, gather.subtracted)
    for i in range(gather.windows.used[0]):
        gather.windows.weight[i] = factor
    follow(gather.windows, gather.geometry, trial)
    own_part = np.empty(WAVELET + 1, np.float32)
    isolate(wavelet, gather.period, own_part)
    spread(gather.samples, gather.windows, own_part)
