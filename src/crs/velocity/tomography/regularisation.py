"""The choice of the tomography's regularisation, by the marginal likelihood of the data.

Heilmann (2007, eq. 5.10) leaves the weights of the roughness penalty to the user. The misfit alone cannot
choose them, because a rougher model always fits better. So the penalty is read as a statement of which
models are to be expected (the module `prior`), and the question becomes: if the earth were drawn from
those models, how probable would the measured moveouts be? That probability, an average over all models,
is the marginal likelihood. Too stiff a prior cannot produce the moveouts at all. Too loose a one could
produce almost any, and so gives little probability to those that were measured.

For the linearised problem the average has a closed form. Apart from a constant, -2 log of it is

    (misfit + penalty) / variance        how badly the best model does
    + information                        the price of the freedom that it used
    + sum of log(each datum's variance)  the price of calling the residuals noise

`information` grows with each feature of the model that the data, and not the prior, determine. So a
velocity anomaly is let in only if it lowers the misfit by more than fitting noise would. `variance` is a
common factor on the variances of the data and of the prior.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from crs.compute.parallel import thread_count, thread_map
from crs.velocity.tomography.least_squares import Equations, solve
from crs.velocity.tomography.prior import Prior, Scales


class Octaves(NamedTuple):
    """The base-two logarithm of each of the `Scales` that are searched, or a step in them."""

    departure: int = 0
    length: int = 0
    surface: int = 0
    thickness: int = 0

    @classmethod
    def nearest(cls, scales: Scales) -> "Octaves":
        return cls(*(round(octave) for octave in np.log2(scales[: len(cls._fields)])))

    def scales(self) -> Scales:
        return Scales(*(2.0**octave for octave in self))

    def moved(self, step: "Octaves", direction: int) -> "Octaves":
        return Octaves(*(octave + direction * change for octave, change in zip(self, step, strict=True)))


# The range of the search. The departure runs from 0.2 % of the mean velocity to a quarter of it. Rock wanders
# no more, though it may step further, so data that ask for more are biased. The length runs from an eighth of
# the model's height to 16 heights, and the thickness from a 16th of the height to all of it. The error of the
# near surface's data runs from 1.6 % to 100 %.
LOWEST = Octaves(departure=-9, length=-3, surface=-6, thickness=-4)
HIGHEST = Octaves(departure=-2, length=4, surface=0, thickness=0)
STEPS = (
    Octaves(departure=1),
    Octaves(length=1),
    Octaves(departure=1, length=1),  # a larger but longer departure has the same lateral gradient
    Octaves(surface=2),
    Octaves(thickness=2),
)
LEAST_GAIN = 0.1  # a step must make the data exp(0.1 / 2) times, or 5 %, likelier
SPARE_BYTES = 500e6  # for the matrices of the scales that are tried side by side

# Of the data's variances. They were fitted to the residuals of a model that may be far too smooth.
LEAST_VARIANCE = 1 / 16

# Velocity that departs from its trend by over an eighth is taken to be rare, and is hard on ray tracing.
USUAL_DEPARTURE = -3
ROUGHNESS_PRICE = 1.5  # for the square of the octaves beyond that: one more is half as likely

FIRST_GUESS = Octaves(departure=USUAL_DEPARTURE, length=0, surface=-4, thickness=0).scales()


def likeliest_scales(prior: Prior, reflections: Equations, surface: Equations, guess: Scales) -> Scales:
    """Find the scales of the prior that make the data likeliest, to within factors of two.

    Args:
        prior: The expected models, on the grid that is being inverted.
        reflections, surface: The linearised misfits of the moveouts, and of the near surface's data.
        guess: The scales of the previous step or grid.

    Returns:
        The scales at a local maximum of the marginal likelihood.
    """
    at_once = int(np.clip(SPARE_BYTES // reflections.bands.nbytes, 1, thread_count()))
    cost = _Costs(partial(_improbability, prior, reflections, surface), at_once)
    starts = _starts(Octaves.nearest(guess))
    start = min(starts, key=lambda each: cost.of(each, starts))
    return _pattern_search(cost, start).scales()


class _Costs:
    """Remembers costs, and has spare threads work out those that may be wanted next."""

    def __init__(self, work_out: Callable[[Octaves], float], at_once: int) -> None:
        self._work_out, self._at_once = work_out, at_once
        self._known: dict[Octaves, float] = {}

    def of(self, wanted: Octaves, likely_next: Sequence[Octaves] = ()) -> float:
        if wanted not in self._known:
            unknown = [each for each in dict.fromkeys([wanted, *likely_next]) if each not in self._known]
            batch = unknown[: self._at_once]
            self._known.update(zip(batch, thread_map(self._work_out, batch), strict=True))
        return self._known[wanted]


def _improbability(prior: Prior, reflections: Equations, surface: Equations, octaves: Octaves) -> float:
    """Return -2 log of the marginal likelihood, with the preferences among the scales themselves."""
    if np.any(np.clip(octaves, LOWEST, HIGHEST) != octaves):
        return np.inf
    scales = octaves.scales()
    try:
        solution = solve(prior, reflections, surface, scales)
    except np.linalg.LinAlgError:  # a great length on a very fine grid is beyond double precision
        return np.inf

    # The variance takes its likeliest value for these scales. If it stayed at the scatter about the present
    # model, a smooth model would pass off what it cannot explain as noise.
    count = reflections.independent + surface.independent
    variance = max(solution.cost / count, LEAST_VARIANCE)
    # The 1 is a slight preference: it trusts the near-surface velocity where the reflections cannot tell.
    noise = count * np.log(variance) + (2 * surface.independent + 1) * np.log(scales.surface)
    roughness = ROUGHNESS_PRICE * max(octaves.departure - USUAL_DEPARTURE, 0) ** 2
    return solution.cost / variance + noise + solution.information + roughness


def _starts(guess: Octaves) -> list[Octaves]:
    """List where the search may begin.

    The likelihood is level where a scale is too small to matter, so a search from the guess alone can stall.
    """
    lenses = guess._replace(departure=USUAL_DEPARTURE, length=0)
    layers = guess._replace(departure=USUAL_DEPARTURE, length=3)
    layers_under_an_unsure_surface = layers._replace(surface=-2, thickness=0)
    return [guess, lenses, layers, layers_under_an_unsure_surface]


def _pattern_search(cost: _Costs, start: Octaves) -> Octaves:
    """Repeat each step, down and then up, for as long as it gains. End when none does."""
    moves = [(step, direction) for direction in (-1, 1) for step in STEPS]
    best = start
    while True:
        before = best
        for number in range(len(moves)):
            while True:
                # Most steps fail, so the later ones will probably start from the same place.
                trial, *later = (best.moved(*move) for move in moves[number:])
                if not cost.of(trial, later) < cost.of(best) - LEAST_GAIN:
                    break
                best = trial
        if best == before:
            return best
