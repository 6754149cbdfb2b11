"""From candidate operators to a column's events.

Candidates are admitted from the strongest down, and each admitted event is peeled: subtracted from the
traces. An operator that only grazed a stronger event then finds nothing, no event is counted twice, and
one that crosses another stands alone.
"""

from typing import NamedTuple

import numpy as np

from crs.jit import formula, kernel
from crs.semblance import CENTRE, WAVELET, WINDOW, project, significance, spread, stack_wavelet, weight_sums
from crs.stack.aperture import RADIUS, Column, Trial, bounded, follow, select, separation
from crs.stack.refine import refine
from crs.wavelets import isolate

FIELDS = ("t0", "sine", "normal", "nip", "significance", "fold", "power", "dip", "candidate")
SIGNIFICANCE, FOLD, POWER, DIP, CANDIDATE = range(4, 9)

OVERLAP = 0.9  # periods: events closer than this share a sample
DISTINCT = 0.12  # periods: operators whose moveouts differ less are one event
SURVIVES = 0.3  # of a candidate's power, once the stronger events are gone
FAINTEST = 0.02  # power relative to an event on the same sample; less is what peeling left of it
SUPPORT = 0.35  # amplitude at the aperture's centre, relative to the whole


class Rules(NamedTuple):
    floor: float  # least significance
    max_dips: int
    steps: int  # of optimisation; 0 only centres, and -1 leaves the operator as it is
    min_coherence: float  # for optimisation


@formula
def operator_of(table: np.ndarray, row: int) -> Trial:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3]


@kernel
def measure(column: Column, trial: Trial, event: np.ndarray, wavelet: np.ndarray) -> None:
    """Fill an event's row and wavelet from the chosen traces."""
    follow(column.windows, column.geometry, trial)
    stack_wavelet(column.samples, column.windows, wavelet)
    weights, squares = weight_sums(column.windows)
    event[0], event[1], event[2], event[3] = trial
    event[SIGNIFICANCE], event[FOLD] = significance(column.samples, column.windows), weights**2 / squares
    event[POWER] = 0
    for k in range(CENTRE, CENTRE + WINDOW):
        event[POWER] += wavelet[k] ** 2 / WINDOW


@kernel
def peel(column: Column, trial: Trial, wavelet: np.ndarray, sign: float) -> None:
    """Subtract an event from the traces in and around its aperture, or with sign -1 put it back."""
    select(column, trial[0], 1.2, 1.2, 2 * column.capacity)
    for i in range(column.windows.count[0]):
        column.windows.weight[i] = -sign
    follow(column.windows, column.geometry, trial)
    own = np.zeros(WAVELET, np.float32)
    isolate(wavelet, column.period, own)
    spread(column.samples, column.windows, own)


@kernel
def _supported(column: Column, wavelet: np.ndarray) -> bool:
    """Whether the event just measured is there at the output point, and not only at the aperture's rim."""
    windows = column.windows
    amplitudes = np.zeros(windows.count[0], np.float32)
    project(column.samples, windows, wavelet, amplitudes)
    inner = inner_weight = whole = whole_weight = 1e-12
    for i in range(windows.count[0]):
        weight, central = windows.early[i] + windows.late[i], (1 - column.geometry[RADIUS, i]) ** 4
        inner, inner_weight = inner + central * amplitudes[i], inner_weight + central * weight
        whole, whole_weight = whole + amplitudes[i], whole_weight + weight
    return inner / inner_weight > SUPPORT * whole / whole_weight


@kernel
def _dip_number(column: Column, events: np.ndarray, new: int) -> int:
    """How many earlier events share the new one's sample; too many to allow if it repeats one."""
    number = 0
    for old in range(new):
        if abs(events[old, 0] - events[new, 0]) < OVERLAP * column.period:
            same = separation(column, operator_of(events, old), operator_of(events, new)) < DISTINCT
            number += 100 if same or events[new, POWER] < FAINTEST * events[old, POWER] else 1
    return number


@kernel
def admit(column: Column, candidates: np.ndarray, rules: Rules) -> tuple[np.ndarray, np.ndarray]:
    """The events among (candidate, 4) operators, as rows of `FIELDS`, and their wavelets. They stay peeled."""
    events, wavelets = (
        np.zeros((len(candidates), len(FIELDS))),
        np.zeros((len(candidates), WAVELET), np.float32),
    )
    powers, count = np.zeros(len(candidates)), 0
    for row in range(len(candidates)):
        select(column, candidates[row, 0], 1.0, 1.0, column.capacity)
        measure(column, bounded(column, *operator_of(candidates, row)), events[0], wavelets[0])
        powers[row] = events[0, POWER]
    for _ in range(len(candidates)):
        row = 0
        for other in range(len(candidates)):
            row = other if powers[other] > powers[row] else row
        before, powers[row] = powers[row], -1.0
        event, wavelet, trial = events[count], wavelets[count], bounded(column, *operator_of(candidates, row))
        select(column, trial[0], 1.0, 1.0, column.capacity)
        measure(column, trial, event, wavelet)
        if not (event[POWER] > SURVIVES * before and event[SIGNIFICANCE] > rules.floor / 2):
            continue
        if rules.steps >= 0 and event[SIGNIFICANCE] >= rules.min_coherence * event[FOLD]:
            trial = refine(column, trial, rules.steps)
            measure(column, trial, event, wavelet)
        event[DIP], event[CANDIDATE] = _dip_number(column, events, count), row
        if event[SIGNIFICANCE] > rules.floor and event[DIP] < rules.max_dips and _supported(column, wavelet):
            peel(column, trial, wavelet, 1.0)
            count += 1
    return events[:count], wavelets[:count]


@kernel
def restore(column: Column, events: np.ndarray, wavelets: np.ndarray) -> None:
    """Put peeled events back."""
    for row in range(len(events)):
        peel(column, operator_of(events, row), wavelets[row], -1.0)


def refit(column: Column, events: np.ndarray, wavelets: np.ndarray, rules: Rules) -> None:
    """Optimise each peeled event again with all the others gone, so that crossing events do not bias it."""
    for event, wavelet in zip(events, wavelets, strict=True):
        crossed = np.sum(np.abs(events[:, 0] - event[0]) < 2 * OVERLAP * column.period) > 1
        if crossed and event[SIGNIFICANCE] >= rules.min_coherence * event[FOLD]:
            peel(column, tuple(event[:4]), wavelet, -1.0)
            select(column, event[0], 1.0, 1.0, column.capacity)
            measure(column, refine(column, tuple(event[:4]), rules.steps), event, wavelet)
            peel(column, tuple(event[:4]), wavelet, 1.0)
