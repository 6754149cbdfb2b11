"""Events on the columns of a 3-D survey: smoothing between neighbours, and interpolation to the bins."""

import numpy as np
import pandas as pd

from crs.config.stack import StackConfig
from crs.core.operators3d import Operator3d
from crs.search.plan import SearchPlan

SAME_TIME, SAME_DIP = 0.45, 0.6  # periods: at the output point, and more at the aperture's rim
OPERATOR = list(Operator3d._fields)
# A search of more parameters finds better fits in noise.
ALONE, TOGETHER = 2.0, 1.15  # of `min_significance`: for the best of nine columns, or for their mean


def smooth(events: pd.DataFrame, plan: SearchPlan, config: StackConfig) -> pd.DataFrame:
    """Average each event over its column and the eight around, and drop what noise could explain."""
    steps = np.indices((3, 3)).reshape(2, 1, -1) - 1
    place = np.rint(plan.among_columns(plan.columns)).astype(int)[..., None] + steps
    inside = np.all(
        [(at >= 0) & (at < len(axis)) for at, axis in zip(place, plan.column_axes, strict=True)], axis=0
    )
    distance = np.hypot(*steps) * plan.column_spacing / np.median(plan.midpoint_aperture)
    weights = np.maximum(np.exp(-((distance / max(config.smoothing, 1e-3)) ** 2)), 1e-6) * inside
    merged = _merge(events, plan, plan.columns, place, weights / weights.sum(axis=1, keepdims=True))
    members = merged["members"] / inside.sum(axis=1)[np.searchsorted(plan.columns, merged["cmp"])]
    strong = (merged["significance"] > ALONE * config.min_significance) | (
        merged["usual"] * members > TOGETHER * config.min_significance
    )
    return merged[strong & (members > 0.2)][["cmp", *OPERATOR, "significance", "power", "dip"]].assign(
        horizon=0
    )


def resample(events: pd.DataFrame, plan: SearchPlan, bins: np.ndarray) -> pd.DataFrame:
    """The events at some bins, blended from the four columns around each."""
    corners, place = np.indices((2, 2)).reshape(2, 1, -1), plan.among_columns(bins)[..., None]
    weights = np.prod(1 - np.abs(place % 1 - corners), axis=0)
    return _merge(events, plan, bins, place.astype(int) + corners, weights)


def _merge(
    events: pd.DataFrame, plan: SearchPlan, bins: np.ndarray, place: np.ndarray, weights: np.ndarray
) -> pd.DataFrame:
    """Carry the events of some columns to each bin, and average those that are one.

    `place` is ([x, y], bin, neighbour) among the columns. `presence` sums the weights that an event got.
    """
    target, neighbour = np.nonzero(weights > 0)
    source = plan.columns.reshape(len(plan.column_axes[0]), -1)[tuple(place[:, target, neighbour])]
    pairs = pd.DataFrame({"cmp": source, "target": bins[target], "weight": weights[target, neighbour]})
    found = pairs.merge(events, on="cmp")
    found[OPERATOR] = np.stack(
        plan.carry(plan.operators(found), found["cmp"].to_numpy(), found["target"].to_numpy()), axis=1
    )
    found = found[(found["t0"] > max(plan.time[0], plan.period / 4)) & (found["t0"] < plan.time[-1])]
    found = found.sort_values(["target", "t0"], ignore_index=True)
    group = ((found["target"].diff() != 0) | (found["t0"].diff() > SAME_TIME * plan.period)).cumsum()
    # Where events cross, the strongest stays.
    leader = found.loc[(found["weight"] * found["power"]).groupby(group).transform("idxmax")]
    turn = np.hypot(*(found[name].to_numpy() - leader[name].to_numpy() for name in ("c_x", "c_y")))
    rim = 2 * plan.apertures(found["t0"])[0] / plan.at(found["target"].to_numpy())[2]
    found = found[
        (turn * rim < SAME_DIP * plan.period)
        & (np.abs(found["t0"].to_numpy() - leader["t0"].to_numpy()) < SAME_TIME * plan.period)
    ]
    groups, averaged = found.groupby(group), [*OPERATOR, "power"]
    merged = (
        found[averaged].mul(found["weight"], axis=0).groupby(group).sum().div(groups["weight"].sum(), axis=0)
    )
    return merged.assign(
        cmp=groups["target"].first(),
        presence=groups["weight"].sum().clip(upper=1),
        significance=groups["significance"].max(),
        usual=groups["significance"].mean(),
        members=groups.size(),
        dip=0,
    ).reset_index(drop=True)
