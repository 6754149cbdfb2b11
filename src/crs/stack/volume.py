"""The stacked volumes, from the optimised events."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from crs.compute.parallel import WHOLE, Tile, thread_map
from crs.core.aperture import PLATEAU
from crs.core.operators3d import Operator3d
from crs.core.survey import Survey
from crs.horizons.areal import resample
from crs.horizons.background import Background
from crs.search.plan import SearchPlan, squares
from crs.stack.operator_map import OperatorMap, join
from crs.stack.stacker import Stacker
from crs.stack.summation import Patches
from crs.stack.volume_attributes import fresnel_zone

SIDE = 8  # bins, of a square that is stacked together


def stack_tile(
    survey: Survey, plan: SearchPlan, events: pd.DataFrame, tile: Tile = WHOLE
) -> dict[str, np.ndarray]:
    """By (bin, time): the stacks of the prestack data and the operator's numbers. `cmp` says which bins."""

    def within_fresnel_zone(patches: Patches, v0: np.ndarray) -> Patches:
        """The taper is half-way down on the zone's rim, or on the user's aperture where that is nearer."""
        widths, axes = fresnel_zone(patches.operator, v0, plan.period)
        widths = np.minimum(widths / np.sqrt((1 + PLATEAU) / 2), patches.midpoint_aperture[:, None])
        form = np.einsum("pik,pk,pjk->pij", axes, widths**-2.0, axes)
        return patches._replace(midpoint_aperture=widths.max(axis=1), ellipse=form[:, [0, 0, 1], [0, 1, 1]])

    def diffraction(patches: Patches, _: np.ndarray) -> Patches:
        """Equation 16: five parameters, with A = B."""
        return patches._replace(operator=Operator3d(*patches.operator[:3], *patches.operator[6:] * 2))

    def one_square(layout: OperatorMap) -> dict[str, np.ndarray]:
        stacker = Stacker(survey, layout)
        sums = stacker.sums(within_fresnel_zone)
        stacks = {"stack": stacker.blend(sums), "cmp_stack": stacker.cmp_stack()}
        stacks["diffraction_stack"] = stacker.blend(stacker.sums(diffraction))
        return stacks | stacker.quality(sums) | layout.by_sample(1)[0]._asdict()

    return _by_square(one_square, plan, events, tile)


def stack_cmp_volume(
    survey: Survey, plan: SearchPlan, events: pd.DataFrame, volume: np.ndarray, fold: np.ndarray
) -> np.ndarray:
    """The zero-offset stack (equation 9) of the CMP stack, (bin, time). `fold` tells its empty bins."""
    live, (x, elevation, _, _, y, _) = volume != 0, plan.points(np.arange(len(volume))).T
    first, last = (
        live.argmax(axis=1),
        np.where(fold > 0, live.shape[1] - 1 - live[:, ::-1].argmax(axis=1), -1),
    )
    traces = pd.DataFrame(
        {"cmp": np.arange(len(volume)), "x": x, "y": y, "first_live": first, "last_live": last}
    )
    zeros = dict.fromkeys(("half_offset", "half_offset_x", "half_offset_y", "delay"), 0.0)
    stacked = replace(
        survey,
        data=volume,
        traces=traces.assign(**zeros, source_elevation=elevation, receiver_elevation=elevation),
    )

    def one_square(layout: OperatorMap) -> dict[str, np.ndarray]:
        stacker = Stacker(stacked, layout)
        return {"stack": stacker.blend(stacker.sums())}

    arrays = _by_square(one_square, plan, events, WHOLE)
    return arrays["stack"][np.argsort(arrays["cmp"])]


def _by_square(
    stack: Callable[[OperatorMap], dict], plan: SearchPlan, events: pd.DataFrame, tile: Tile
) -> dict[str, np.ndarray]:
    background = Background(events, plan)

    def one(bins: np.ndarray) -> dict[str, np.ndarray]:
        arrays = stack(OperatorMap(resample(events, plan, bins), background, plan, bins))
        return {"cmp": bins} | {name: values.astype(np.float32) for name, values in arrays.items()}

    every = np.arange(len(plan.datum)).reshape(plan.shape)
    return join(thread_map(one, [part.ravel() for part in tile.share(squares(every, SIDE))], "stacking"))
