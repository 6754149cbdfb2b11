"""What more effort buys in the attributes, on one core: python benchmarks/effort.py

The line is level, so that programs without topography can be run on it too. Errors are medians on the true
events in the middle of the line. An event is found where its angle is within 2 degrees and K_NIP within 10%.
Times cover search, smoothing and optimisation.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from common import timed

from crs.compute.parallel import set_threads
from crs.config.stack import StackConfig
from crs.config.surface import SurfaceConfig
from crs.core.events import EventTable
from crs.datum.floating import floating_datum
from crs.modelling import Earth, Line, Reflector, Spread, plane, waves
from crs.pipeline import find_events
from crs.search.planning import make_plan

VELOCITY = 2500.0
DEPTHS = 450, 600, 750, 900, 1050, 1200, 1350
SHAPES = [waves(-depth, (25, 2600, 300 * number)) for number, depth in enumerate(DEPTHS[:4])]
SHAPES += [plane(-depth, dip, 1000) for depth, dip in zip(DEPTHS[4:], (0, 2, 4), strict=True)]
LINE = Line(
    Earth(VELOCITY, tuple(map(Reflector, SHAPES))),
    Spread(2000, 25, 50, max_offset=600, min_offset=25),
    frequency=25,
    interval=0.004,
    duration=1.3,
    noise=1.0,
)
MIDPOINT_APERTURE, OFFSET_APERTURE = 120, 600
MIDDLE = 625, 1375  # m: the bins that are scored, all of full fold


def errors(found: pd.DataFrame, true: pd.DataFrame) -> dict[str, float]:
    """Both tables have the `angle`, `k_nip` and `k_n` of the same events. A missing one counts as far off."""
    miss = (found - true).abs().fillna(np.inf)
    k_nip = miss["k_nip"] / true["k_nip"]
    return {
        "found %": 100 * np.mean((miss["angle"] < 2) & (k_nip < 0.1)),
        "angle, degrees": miss["angle"].median(),
        "K_NIP %": 100 * k_nip.median(),
        "K_N per km": 1e3 * miss["k_n"].median(),
    }


def on_rays(events: EventTable, rays: pd.DataFrame) -> pd.DataFrame:
    """The attributes of the event that is within half a period of each ray, in its bin."""
    found = pd.DataFrame({"cmp": events.cmp, "time": events.t0, **events.operator.attributes(VELOCITY)})
    wanted = rays[["cmp", "time"]].sort_values("time")
    nearest = pd.merge_asof(
        wanted,
        found.sort_values("time"),
        "time",
        by="cmp",
        direction="nearest",
        tolerance=0.5 / LINE.frequency,
    )
    return nearest.set_index(wanted.index)[["angle", "k_nip", "k_n"]]


def main() -> None:
    set_threads(1)
    survey, rows = LINE.survey(), {}
    easting = survey.grid.places()["easting"].to_numpy()
    rays = LINE.zero_offset(easting).rename(columns={"trace": "cmp"})
    rays = rays[pd.Series(easting[rays["cmp"]], rays.index).between(*MIDDLE)]
    datum = floating_datum(survey, VELOCITY, SurfaceConfig())
    apertures = {"midpoint_aperture": [[0, MIDPOINT_APERTURE]], "offset_aperture": [[0, OFFSET_APERTURE]]}
    for effort in (1, 3, 10, 30):
        config = StackConfig.model_validate({**apertures, "effort": effort})
        spaced = make_plan(survey, datum, config)
        dense = replace(spaced, locations=np.arange(easting.size))
        for bins, plan in {"every bin": dense, "default spacing": spaced}.items():
            seconds, events = timed(partial(find_events, survey, plan, config), 1)
            true = rays[rays["cmp"].isin(plan.locations)]
            rows[effort, bins] = errors(on_rays(events, true), true[["angle", "k_nip", "k_n"]])
            rows[effort, bins]["ms a trace"] = 1e3 * seconds / easting.size
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
