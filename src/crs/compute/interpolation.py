"""Interpolation between samples, for kernels and for arrays."""

from functools import reduce

import numpy as np
from scipy import sparse

from crs.compute.jit import Numeric, formula

LOBES = 4  # on each side of a sinc, which is then good to 1% up to 0.6 of the Nyquist frequency


@formula
def smoothstep(x: Numeric) -> Numeric:
    """Rise from 0 to 1 over 0 <= x <= 1, with zero slope at both ends."""
    return x * x * (3 - 2 * x)


@formula
def cubic(f: Numeric) -> tuple[Numeric, Numeric, Numeric, Numeric]:
    """Catmull-Rom weights of the samples at -1, 0, 1 and 2 for a position 0 <= f < 1."""
    g = 1 - f
    return -0.5 * f * g * g, g + f * g * (1 - 1.5 * f), f + f * g * (1 - 1.5 * g), -0.5 * f * f * g


def vertex(left: Numeric, centre: Numeric, right: Numeric) -> Numeric:
    """Locate the top of the parabola through three samples, in samples from the centre."""
    return (left - right) / (2 * np.minimum(left - 2 * centre + right, -1e-12))


def interpolation(knots: np.ndarray, at: np.ndarray) -> sparse.csr_array:
    """The matrix that interpolates values at increasing `knots` linearly, and holds them beyond the ends."""
    place = np.interp(at, knots, np.arange(knots.size))
    left = np.minimum(place.astype(int), max(knots.size - 2, 0))
    right = np.minimum(left + 1, knots.size - 1)
    share = place - left
    rows = np.tile(np.arange(at.size), 2)
    return sparse.csr_array((np.r_[1 - share, share], (rows, np.r_[left, right])), (at.size, knots.size))


def on_grid(first: sparse.csr_array, second: sparse.csr_array) -> sparse.csr_array:
    """Combine the interpolations along two axes into a bilinear one. The second axis varies fastest."""
    entries = first.tocoo()
    products = (sparse.diags_array(entries.data) @ second[entries.row]).tocoo()
    rows = entries.row[products.row]
    columns = entries.col[products.row].astype(np.int64) * second.shape[1] + products.col
    shape = first.shape[0], first.shape[1] * second.shape[1]
    return sparse.csr_array((products.data, (rows, columns)), shape)


def even_knots(places: np.ndarray, spacing: float) -> list[np.ndarray]:
    """Span (point, axis) places with knots about `spacing` apart along each axis."""
    spans = np.clip(np.rint(np.ptp(places, axis=0) / spacing), 1, len(places)).astype(int)
    return [
        x.min() + np.linspace(0, np.ptp(x) or 1.0, count + 1)
        for x, count in zip(places.T, spans, strict=True)
    ]


def hats(knots: list[np.ndarray], places: np.ndarray) -> sparse.csr_array:
    """The (point, knot) matrix of linear interpolation on a grid whose last axis varies fastest."""
    return reduce(on_grid, (interpolation(axis, x) for axis, x in zip(knots, places.T, strict=True)))


def on_map(values: np.ndarray, x: np.ndarray, y: np.ndarray, at_x: Numeric, at_y: Numeric) -> np.ndarray:
    """Interpolate (x, y) values linearly, and hold them beyond the edges. The places broadcast."""
    from scipy.ndimage import map_coordinates

    cells = np.interp(at_x, x, np.arange(x.size)), np.interp(at_y, y, np.arange(y.size))
    return map_coordinates(values, np.nan_to_num(np.broadcast_arrays(*cells)), order=1, mode="nearest")


def sampled_traces(data: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Interpolate each row linearly, at its own places in samples. It is zero beyond its ends."""
    before = np.floor(places).astype(int).clip(0, data.shape[1] - 2)
    early, late = (np.take_along_axis(data, before + step, axis=1) for step in (0, 1))
    inside = (places >= 0) & (places <= data.shape[1] - 1)
    return (inside * (early + (places - before) * (late - early))).astype(np.float32)


def sinc_traces(data: np.ndarray, places: np.ndarray) -> np.ndarray:
    """As `sampled_traces`, with a Lanczos window, which keeps a wavelet's spectrum."""
    places = np.broadcast_to(places, (len(data), places.shape[-1]))
    before = np.floor(places).astype(int)
    fraction = (places - before).astype(np.float32)
    result, total = np.zeros((2, *places.shape), np.float32)
    for lag in range(1 - LOBES, LOBES + 1):
        weight = np.sinc(lag - fraction) * np.sinc((lag - fraction) / LOBES)
        result += weight * np.take_along_axis(data, (before + lag).clip(0, data.shape[1] - 1), axis=1)
        total += weight
    return result / total * ((places >= 0) & (places <= data.shape[1] - 1))
