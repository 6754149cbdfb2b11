"""The summation kernel against a plain NumPy twin."""

import numpy as np
import pytest
from stack.stacks import muted_survey, plan_of

from crs.core.aperture import taper
from crs.core.operators import Operator
from crs.stack import summation
from crs.stack.summation import Patches, Summation


@pytest.mark.parametrize("drift", [None, 6e-4])
def test_summation(drift):
    survey = muted_survey()
    plan, _ = plan_of(survey)
    operator = Operator(
        np.array([0.36, 0.5, 0.83]), np.array([0.2, -0.4, 0.0]), np.full(3, 0.3), np.full(3, 1.1)
    )
    start, point = np.rint(operator.t0 / 0.004).astype(int) - 8, plan.geometry([70])
    patches = Patches(operator, start, np.full(3, 120.0), np.full(3, 500.0), 16, drift and np.full(3, drift))
    sums = Summation(survey).sums(patches, np.zeros(3, int), point, 2000.0)

    mx, me, hx, he = (survey.geometry() - point).T[..., None]
    first, last, delay = (
        survey.traces[[name]].to_numpy()[..., None] for name in ("first_live", "last_live", "delay")
    )
    centre = (np.sqrt(1 + (hx * drift) ** 2) - 1) / drift if drift else 0
    weight = (taper(((mx - centre) / 120) ** 2 + (hx / 250) ** 2) * (np.abs(mx) < 120))[..., None]
    moveout = operator.times(*np.array([mx, me, hx, he]) / 1000) - operator.t0
    whole, f = np.divmod((moveout[..., None] + delay) / 0.004 + start[:, None] + np.arange(16), 1)
    live = weight * (whole >= first) * (whole < last)
    rows = np.arange(len(survey.data))[:, None, None]
    a, b, c, d = (survey.data[rows, np.clip(whole + tap, first, last).astype(int)] for tap in (-1, 0, 1, 2))
    value = live * (b + f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a))) / 2)
    expected = {"VALUE": value, "ENERGY": value**2, "WEIGHT": live, "SQUARES": live**2, "FOLD": live > 0}
    for name, terms in expected.items():
        assert sums[:, getattr(summation, name)] == pytest.approx(
            terms.sum(axis=0), abs=1 if name == "FOLD" else 0.02
        )
