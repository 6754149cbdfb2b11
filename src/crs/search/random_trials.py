"""Random trial operators, for the global and the annealing search."""

import numpy as np

from crs.compute.draws import gaussian, uniform
from crs.compute.jit import formula
from crs.search.supergather import Resolution, Supergather, limits_at
from crs.search.trials import LINE_PARAMETERS, Shape

# Most events are near-plane reflectors, with K_N near 0, or diffractions, with K_N = K_NIP.
DIFFRACTION_SHARE = 0.25  # of the trials
REFLECTOR_SIGMA = 0.3  # the standard deviation of K_N / K_NIP in the others
CONVERGING_SHARE = 0.1  # of the trials. Such events are rare, and mostly found by following a horizon
# In a volume, the length of c is a uniform number to this power. 0.5 would cover all dips evenly, and 1
# would crowd the trials around the vertical; gentle dips are the more common.
DIP_POWER = 0.75
NIP_STEP = 0.8  # of the resolution: neighbouring events differ less in velocity than in dip


@formula
def random_shape(gather: Supergather, t0: float, state: np.ndarray) -> Shape:
    """Draw a shape from the search ranges, uniformly in horizontal slowness and in NMO slowness."""
    least_sine, most_sine = gather.bounds.least_sine, gather.bounds.most_sine
    sine = least_sine + uniform(state) * (most_sine - least_sine)
    sine_y = 0.0
    if len(gather.bounds.template) != LINE_PARAMETERS:
        length = most_sine * uniform(state) ** DIP_POWER
        azimuth = 2 * np.pi * uniform(state)
        sine, sine_y = length * np.cos(azimuth), length * np.sin(azimuth)
    limits = limits_at(gather, t0)
    if limits.floor_nip < limits.least_nip and uniform(state) < CONVERGING_SHARE:
        nip = limits.least_nip + uniform(state) ** 2 * (limits.floor_nip - limits.least_nip)
        return Shape(sine, sine_y, nip - limits.usual_nip, nip)  # a lens bends both waves of a plane alike
    least_slowness, most_slowness = np.sqrt(limits.least_nip), np.sqrt(limits.most_nip)
    nip = (least_slowness + uniform(state) * (most_slowness - least_slowness)) ** 2
    normal_over_nip = 1.0 if uniform(state) < DIFFRACTION_SHARE else REFLECTOR_SIGMA * gaussian(state)
    return Shape(sine, sine_y, nip * normal_over_nip, nip)


@formula
def perturbed(shape: Shape, size: float, resolution: Resolution, state: np.ndarray) -> Shape:
    """A shape near another one, about `size` times the resolution away in each parameter."""
    sine = shape.sine + size * resolution.sine * gaussian(state)
    sine_y = shape.sine_y + size * resolution.sine * gaussian(state)
    normal = shape.normal + size * resolution.normal * gaussian(state)
    nip = shape.nip + NIP_STEP * size * resolution.nip * gaussian(state)
    return Shape(sine, sine_y, normal, nip)
