"""The 3-D zero-offset CRS stack (Chira-Oliva, Cruz, Hubral and Tygel, 2003)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.core.aperture import PLATEAU
from crs.core.events import EventTable
from crs.core.operators3d import Operator3d
from crs.core.sections import Arrays
from crs.core.survey import Survey
from crs.horizons.areal import between_locations
from crs.horizons.background import Background
from crs.search.plan import SearchPlan, squares
from crs.stack.operator_map import OperatorMap
from crs.stack.result import join_arrays
from crs.stack.stacker import Stacker
from crs.stack.summation import Patches
from crs.stack.volume_attributes import fresnel_zone

BINS_ON_SIDE = 8  # of a square that is stacked together, and so reads its traces once
HALF_WEIGHT = np.sqrt((1 + PLATEAU) / 2)  # the radius at which the aperture's taper is half-way down


def stack_tile(survey: Survey, plan: SearchPlan, events: EventTable, tile: Tile = WHOLE) -> Arrays:
    """Stack a volume's traces along the events' operators, and along the background's between events.

    Args:
        survey: The traces.
        plan: Datum and apertures.
        events: Optimised events at the locations of the whole survey.
        tile: The share of the bins to stack.

    Returns:
        By (bin, time): `stack`, `cmp_stack`, `diffraction_stack`, `coherence`, `fold` and the fields of
        `Operator3d`. `cmp` says which bins these are.
    """

    def within_fresnel_zone(patches: Patches, v0: np.ndarray) -> Patches:
        """The taper is half-way down on the zone's rim, or ends at the user's aperture if that is nearer."""
        widths, axes = fresnel_zone(patches.operator, v0, plan.period)
        widths = np.minimum(widths / HALF_WEIGHT, patches.midpoint_aperture[:, None])
        form = np.einsum("pik,pk,pjk->pij", axes, widths**-2.0, axes)
        ellipse = np.stack([form[:, 0, 0], form[:, 0, 1], form[:, 1, 1]], axis=1)
        return patches._replace(midpoint_aperture=widths.max(axis=1), ellipse=ellipse)

    def as_diffraction(patches: Patches, _: np.ndarray) -> Patches:
        """Equation 16: five parameters, with A = B."""
        a_xx, a_xy, a_yy = patches.operator.nip_matrix
        return patches._replace(operator=patches.operator._replace(a_xx=a_xx, a_xy=a_xy, a_yy=a_yy))

    def one_square(operators: OperatorMap) -> Arrays:
        stacker = Stacker(survey, operators)
        sums = stacker.sums(within_fresnel_zone)
        strongest: Operator3d = operators.by_sample(1)[0]
        return {
            "stack": stacker.stack(sums),
            "cmp_stack": stacker.cmp_stack(),
            "diffraction_stack": stacker.stack(stacker.sums(as_diffraction)),
            **stacker.coherence_and_fold(sums),
            **strongest._asdict(),
        }

    return _by_square(one_square, plan, events, tile)


def zero_offset_stack(
    survey: Survey, plan: SearchPlan, events: EventTable, cmp_stack: np.ndarray
) -> np.ndarray:
    """The stack of the CMP stack along c and A (equation 9). Both are (bin, time)."""
    live = cmp_stack != 0
    last_live = live.shape[1] - 1 - live[:, ::-1].argmax(axis=1)
    has_traces = np.bincount(survey.traces["cmp"], minlength=len(cmp_stack)) > 0
    traces = pd.DataFrame({"cmp": np.arange(len(cmp_stack))}).assign(
        x=plan.datum["x"].to_numpy(),
        y=plan.datum["y"].to_numpy(),
        source_elevation=plan.datum["elevation"].to_numpy(),
        receiver_elevation=plan.datum["elevation"].to_numpy(),
        half_offset=0.0,
        half_offset_x=0.0,
        half_offset_y=0.0,
        delay=0.0,
        first_live=live.argmax(axis=1),
        last_live=np.where(has_traces, last_live, -1),
    )
    stacked = replace(survey, data=cmp_stack, traces=traces)

    def one_square(operators: OperatorMap) -> Arrays:
        stacker = Stacker(stacked, operators)
        return {"stack": stacker.stack(stacker.sums())}

    arrays = _by_square(one_square, plan, events, WHOLE)
    return arrays["stack"][np.argsort(arrays["cmp"])]


def _by_square(
    stack: Callable[[OperatorMap], Arrays], plan: SearchPlan, events: EventTable, tile: Tile
) -> Arrays:
    background = Background(events, plan)

    def one_square(bins: np.ndarray) -> Arrays:
        arrays = stack(OperatorMap(between_locations(events, plan, bins), background, plan, bins))
        return {"cmp": bins} | {name: values.astype(np.float32) for name, values in arrays.items()}

    all_bins = np.arange(len(plan.datum)).reshape(plan.shape)
    mine = [square.ravel() for square in tile.share(squares(all_bins, BINS_ON_SIDE))]
    return join_arrays(thread_map(one_square, mine, "stacking"))
