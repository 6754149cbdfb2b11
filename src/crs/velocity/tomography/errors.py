"""How far off the measured moveouts really are, and how much of that each shares with its neighbours.

A measurement states the error that random noise gives it. Thin beds, multiples and what is left of the
statics add another, which is about the same share of a period for weak and strong events. No fold averages it
out, and nor do more measurements of one wavelet or along one horizon.
"""

from typing import NamedTuple

import numpy as np

# The trial factors on the stated errors, and the trial shared errors in periods.
OWN_FACTORS = 2.0 ** np.arange(0, 4.1, 0.5)
SHARED_ERRORS = np.r_[0, 2.0 ** np.arange(-9, -2.4, 0.5)]
TAILS = 4  # the degrees of freedom of Student's distribution, which lets a tenth of the data be outliers
MOST_RESIDUALS = 2000  # that are looked at: two numbers are then known to a few per cent
ALONG = 0.1  # of the longest offset: about a Fresnel zone, in which reflections have the same rock
ACROSS = 0.7  # periods: reflections closer than this are parts of one wavelet
NEXT_HORIZON = 3  # periods that count as far as `ALONG` does, in the search for an element's partner
CANDIDATES = 8  # for that partner


class Errors(NamedTuple):
    """Standard deviations by element, over the stated ones."""

    own: np.ndarray
    shared: np.ndarray

    @property
    def whole(self) -> np.ndarray:
        return np.hypot(self.own, self.shared)

    def among(self, count: np.ndarray) -> np.ndarray:
        """The error that gives each element its due weight, if so many share it."""
        return np.sqrt(self.own**2 + count * self.shared**2)


class Neighbours(NamedTuple):
    """By element."""

    sharing: np.ndarray  # how many share its error, with itself
    partner: np.ndarray  # the nearest element of its kind on another horizon, or else on its own


def likeliest_errors(residual: np.ndarray, stated: np.ndarray, partner: np.ndarray | None = None) -> Errors:
    """Fit both kinds of error to residuals (element, term) that are in units of the `stated` periods.

    Picks have one term and the events of image gathers have more, and each kind gets its own fit. With a
    `partner` for each, the fit is to their differences. Those lack what a wrong model adds to both, which
    would otherwise excuse that model.
    """
    errors = Errors(np.ones(stated.size), np.zeros(stated.size))
    terms = np.count_nonzero(np.abs(residual) > 0, axis=1)  # NaN does not count
    periods, unit = residual * stated[:, None], stated
    if partner is not None:
        periods, unit = (periods - periods[partner]) / np.sqrt(2), np.hypot(unit, unit[partner]) / np.sqrt(2)
    for kind in np.unique(terms[terms > 0]):
        rows = terms == kind
        element, term = np.nonzero((np.abs(periods) > 0) & rows[:, None])
        some = slice(None, None, 1 + element.size // MOST_RESIDUALS)
        variance = (OWN_FACTORS[:, None, None] * unit[element][some]) ** 2 + SHARED_ERRORS[:, None] ** 2
        squares = periods[element, term][some] ** 2
        improbability = np.log(variance) + (TAILS + 1) * np.log1p(squares / variance / TAILS)
        own, shared = np.unravel_index(improbability.sum(axis=2).argmin(), variance.shape[:2])
        errors.own[rows], errors.shared[rows] = OWN_FACTORS[own], SHARED_ERRORS[shared] / stated[rows]
    return errors


def find_neighbours(
    places: np.ndarray, time: np.ndarray, slope: np.ndarray, spread: float, kind: np.ndarray
) -> Neighbours:
    """Find the measurements around each one.

    Args:
        places: (element, axis): where the normal rays emerge, in metres.
        time: Their two-way times, in periods.
        slope: (element, axis): how those grow with the place, in periods a metre.
        spread: The longest offset, in metres.
        kind: A number that partners have in common.
    """
    from scipy.spatial import KDTree

    reach = ALONG * spread

    def lag(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The periods between two elements, less what their dip explains."""
        along_dip = np.sum((places[other] - places[one]) * (slope[one] + slope[other]) / 2, axis=-1)
        return time[other] - time[one] - along_dip

    farthest_lag = ACROSS + np.percentile(np.linalg.norm(slope, axis=1), 90) * reach
    one, other = KDTree(np.c_[places / reach, time / farthest_lag]).query_pairs(2, output_type="ndarray").T
    apart = np.linalg.norm(places[other] - places[one], axis=1)
    shared = np.exp(-((apart / reach) ** 2) - (lag(one, other) / ACROSS) ** 2)
    sharing = 1 + np.bincount(np.r_[one, other], np.r_[shared, shared], time.size)

    partner = np.arange(time.size)
    for rows in (np.flatnonzero(kind == each) for each in np.unique(kind)):
        if rows.size > 1:
            points = np.c_[places[rows] / reach, time[rows] / NEXT_HORIZON].round(6)  # so that ties are exact
            nearest = rows[
                KDTree(points).query(points, list(range(2, min(CANDIDATES + 1, rows.size) + 1)))[1]
            ]
            is_other = np.abs(lag(rows[:, None], nearest)) > ACROSS
            partner[rows] = nearest[np.arange(rows.size), is_other.argmax(axis=1)]
    return Neighbours(sharing, partner)
