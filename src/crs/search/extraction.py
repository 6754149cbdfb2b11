"""From candidate operators to a column's events.

Candidates are admitted from the strongest down, and each admitted event is peeled: subtracted from the
traces. An operator that only grazed a stronger event then finds nothing, no event is counted twice, and
one that crosses another stands alone.
"""

from typing import NamedTuple

import numpy as np

from crs.compute.jit import inner, kernel
from crs.core.semblance import WAVELET, effective_fold, power_and_significance, project, spread, stack_wavelet
from crs.core.wavelets import isolate
from crs.search.gauss_newton import refine
from crs.search.supergather import Column, bounded, follow, select, separation
from crs.search.trials import RADIUS, Trial

# An event's row holds its operator's numbers and then these.
FIGURES = ("significance", "fold", "power", "dip", "candidate")
SIGNIFICANCE, FOLD, POWER, DIP, CANDIDATE = range(-len(FIGURES), 0)

OVERLAP = 0.9  # periods: events closer than this share a sample
DISTINCT = 0.12  # periods: operators whose moveouts differ less are one event
SURVIVES = 0.3  # of a candidate's power, once the stronger events are gone
FAINTEST = 0.02  # power relative to an event on the same sample; less is what peeling left of it
SUPPORT = 0.35  # amplitude at the aperture's centre, relative to the whole


class Rules(NamedTuple):
    floor: float  # least significance
    max_dips: int
    steps: int  # of optimisation; 0 only centres the operator on its event
    min_coherence: float  # for optimisation


@inner
def operator_of(column: Column, values: np.ndarray) -> Trial:
    """The allowed operator nearest to a table's row."""
    return bounded(column, values[0], values)


@inner
def measure(column: Column, trial: Trial, event: np.ndarray, wavelet: np.ndarray) -> None:
    """Fill an event's row and wavelet from the chosen traces."""
    follow(column.windows, column.geometry, trial)
    stack_wavelet(column.samples, column.windows, wavelet)
    for k in range(len(trial)):
        event[k] = trial[k]
    event[POWER], event[SIGNIFICANCE] = power_and_significance(column.samples, column.windows)
    event[FOLD] = effective_fold(column.windows)


@kernel
def peel(column: Column, trial: Trial, wavelet: np.ndarray, sign: float) -> None:
    """Subtract an event from the traces in and around its aperture, or with sign -1 put it back."""
    select(column, trial[0], 1.2, 1.2, 3 * column.capacity // 2)
    for i in range(column.windows.used[0]):
        column.windows.weight[i] = -sign
    follow(column.windows, column.geometry, trial)
    own = np.empty(WAVELET + 1, np.float32)
    isolate(wavelet, column.period, own)
    spread(column.samples, column.windows, own)


@kernel
def _supported(column: Column, wavelet: np.ndarray) -> bool:
    """Whether the event just measured is there at the output point, and not only at the aperture's rim."""
    windows = column.windows
    amplitudes = np.zeros(windows.used[0], np.float32)
    project(column.samples, windows, wavelet, amplitudes)
    inner = inner_weight = whole = whole_weight = 1e-12
    for i in range(windows.used[0]):
        weight, central = windows.early[i] + windows.late[i], (1 - column.geometry[RADIUS, i]) ** 4
        inner, inner_weight = inner + central * amplitudes[i], inner_weight + central * weight
        whole, whole_weight = whole + amplitudes[i], whole_weight + weight
    return inner / inner_weight > SUPPORT * whole / whole_weight


@inner
def _dip_number(column: Column, events: np.ndarray, new: int) -> int:
    """How many earlier events share the new one's sample; too many to allow if it repeats one."""
    number = 0
    for old in range(new):
        if abs(events[old, 0] - events[new, 0]) < OVERLAP * column.period:
            same = (
                separation(column, operator_of(column, events[old]), operator_of(column, events[new]))
                < DISTINCT
            )
            number += 100 if same or events[new, POWER] < FAINTEST * events[old, POWER] else 1
    return number


@inner
def _glance(column: Column, trial: Trial) -> tuple[float, float]:
    """Choose the traces for an operator; its power and significance, without its whole wavelet."""
    select(column, trial[0], 1.0, 1.0, column.capacity)
    follow(column.windows, column.geometry, trial)
    return power_and_significance(column.samples, column.windows)


@kernel
def admit(
    column: Column, candidates: np.ndarray, rules: Rules, settled: int
) -> tuple[np.ndarray, np.ndarray]:
    """The events among rows of operators, and their wavelets. They stay peeled.

    The first `settled` candidates have been optimised here before, and are not again.
    """
    events = np.zeros((len(candidates), candidates.shape[1] + len(FIGURES)))
    wavelets, powers, count = np.zeros((len(candidates), WAVELET), np.float32), np.zeros(len(candidates)), 0
    for row in range(len(candidates)):
        powers[row] = _glance(column, operator_of(column, candidates[row]))[0]
    for _ in range(len(candidates)):
        row = 0
        for other in range(len(candidates)):
            row = other if powers[other] > powers[row] else row
        before, powers[row], trial = powers[row], -1.0, operator_of(column, candidates[row])
        power, value = _glance(column, trial)
        if not (power > SURVIVES * before and value > rules.floor / 2):
            continue
        if row >= settled and value >= rules.min_coherence * effective_fold(column.windows):
            trial = refine(column, trial, rules.steps)
        event, wavelet = events[count], wavelets[count]
        measure(column, trial, event, wavelet)
        event[DIP], event[CANDIDATE] = _dip_number(column, events, count), row
        if event[SIGNIFICANCE] > rules.floor and event[DIP] < rules.max_dips and _supported(column, wavelet):
            peel(column, trial, wavelet, 1.0)
            count += 1
    return events[:count], wavelets[:count]


@inner
def restore(column: Column, events: np.ndarray, wavelets: np.ndarray) -> None:
    """Put peeled events back."""
    for row in range(len(events)):
        peel(column, operator_of(column, events[row]), wavelets[row], -1.0)


def refit(column: Column, events: np.ndarray, wavelets: np.ndarray, rules: Rules) -> None:
    """Optimise each peeled event again with all the others gone, so that crossing events do not bias it."""
    for event, wavelet in zip(events, wavelets, strict=True):
        crossed = np.sum(np.abs(events[:, 0] - event[0]) < 2 * OVERLAP * column.period) > 1
        if crossed and event[SIGNIFICANCE] >= rules.min_coherence * event[FOLD]:
            peel(column, operator_of(column, event), wavelet, -1.0)
            select(column, event[0], 1.0, 1.0, column.capacity)
            measure(column, refine(column, operator_of(column, event), rules.steps), event, wavelet)
            peel(column, operator_of(column, event), wavelet, 1.0)
