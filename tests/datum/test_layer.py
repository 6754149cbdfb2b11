"""What the redatuming layer does to a ray, against exact traveltimes."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from crs.datum.layer import DatumLayer

V = 2500.0


@pytest.mark.parametrize("above", [2500.0, 1900.0, 3000.0])
@pytest.mark.parametrize(
    ("angle", "slope", "curvature"), [(0, 0, 0), (25, 12, 1 / 2500), (-20, 8, -1 / 1800)]
)
def test_redatuming_agrees_with_fermat(angle, slope, curvature, above):
    alpha, point = np.radians(slope), -1200 * np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    moved = DatumLayer(150, above, 150, alpha, curvature, V).lift(
        {"angle": angle, "k_nip": 1 / 1200, "k_n": 0}
    )

    def one_way(x):
        def path(u):
            crossing = np.array([u, np.tan(alpha) * u - curvature * u**2 / (2 * np.cos(alpha) ** 3)])
            return np.hypot(*(crossing - point)) / V + np.hypot(*(crossing - [x, 150])) / above

        return minimize_scalar(path, bracket=(-10, 10), tol=1e-12).fun

    left, middle, right = (one_way(moved.shift + step) for step in (-4, 0, 4))
    emergence = np.radians(moved.attributes["angle"])
    assert 2 * middle == pytest.approx(2400 / V + moved.delay, abs=1e-9)
    assert (right - left) / 8 == pytest.approx(np.sin(emergence) / above, abs=1e-8)
    assert (right + left - 2 * middle) / 16 == pytest.approx(
        moved.attributes["k_nip"] * np.cos(emergence) ** 2 / above, rel=1e-3
    )


def test_spreading_weakens_a_point_more_than_a_plane():
    layer = DatumLayer(300, V, 300, 0, 0, V)
    plane, point = (layer.lift({"angle": 0, "k_nip": 1 / 900, "k_n": k}).spreading for k in (0, 1 / 900))
    assert (plane, point) == pytest.approx((np.sqrt(900 / 1200), 900 / 1200))
