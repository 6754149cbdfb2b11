"""The searches' accuracy and time on one core: python benchmarks/searches.py

An event counts as found where the angle is within 2 degrees and K_NIP within 10% of the exact ray's.
Times cover search, smoothing, optimisation and stack. Two dips are allowed on the three-layer line.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from common import timed

from crs.compute.parallel import set_threads
from crs.config.stack import StackConfig
from crs.config.surface import SurfaceConfig
from crs.datum.floating import floating_datum
from crs.modelling import Earth, Line, Reflector, Spread, plane, three_layer_line, waves
from crs.pipeline import stack_section
from crs.search.planning import make_plan

SEARCHES = {
    "global": {},
    "global, effort 10": {"effort": 10},
    "annealing": {"search": "annealing"},
    "pragmatic": {"search": "pragmatic"},
    "pragmatic, joint": {"search": "pragmatic", "after_cmp": "joint"},
}
HILLS = Line(
    Earth(
        2300.0,
        (
            Reflector(plane(-550)),
            Reflector(waves(-950, (90, 4200, 1800)), -0.8),
            Reflector(plane(-1400, 8, 2000)),
        ),
        surface=waves(0, (45, 2900, 500), (9, 420, 0)),
    ),
    Spread(4000, 25, 50, max_offset=1100, min_offset=25),
    frequency=27,
    interval=0.004,
    duration=1.7,
    noise=0.4,
)
LINES = {
    "hills, fold 22, noise 0.4": (HILLS, 2300, 1),
    "hills, fold 11, noise 2": (
        replace(HILLS, spread=replace(HILLS.spread, shot_spacing=100), noise=2.0),
        2300,
        1,
    ),
    "three layers, noise 0.2": (replace(three_layer_line(), noise=0.2), 1800, 2),
}


def accuracy(line: Line, section: xr.Dataset) -> dict[str, float]:
    """Over the middle 70% of the line."""
    section = section.isel(cmp=slice(int(0.15 * section.sizes["cmp"]), int(0.85 * section.sizes["cmp"])))
    place = section["easting"].values, section["datum"].values
    rays = line.zero_offset(*place)
    at = rays["trace"], np.rint(rays["time"] / line.interval).astype(int)
    dips = [str(name).removeprefix("angle") for name in section if str(name).startswith("angle")]
    angle = np.abs([section[f"angle{dip}"].values[at] - rays["angle"] for dip in dips])
    k_nip = np.abs([section[f"k_nip{dip}"].values[at] / rays["k_nip"] - 1 for dip in dips])
    nearest = np.nanargmin(angle, axis=0), np.arange(len(rays))
    found = (angle[nearest] < 2) & (k_nip[nearest] < 0.1)
    folded = (rays.groupby(["trace", "event"])["time"].transform("size") > 1).to_numpy()
    live = (line.time > rays["time"].min() - 0.1) & (line.time < line.duration - 0.1)
    true = line.section(*place)[:, live]
    return {
        "found %": 100 * found[~folded].mean(),
        "in the caustic %": 100 * found[folded].mean() if folded.any() else np.nan,
        "angle, degrees": np.median(angle[nearest]),
        "K_NIP %": 100 * np.median(k_nip[nearest]),
        "stack dB": 10 * np.log10(np.sum(true**2) / np.sum((section["stack"].values[:, live] - true) ** 2)),
    }


def main() -> None:
    set_threads(1)
    for name, (line, v0, dips) in LINES.items():
        survey, rows = line.survey(), {}
        plan = make_plan(survey, floating_datum(survey, v0, SurfaceConfig()), StackConfig())
        for search, settings in SEARCHES.items():
            config = StackConfig.model_validate({**settings, "max_dips": dips})
            seconds, section = timed(lambda: stack_section(survey, plan, config), 1)  # noqa: B023
            rows[search] = {**accuracy(line, section), "ms a trace": 1e3 * seconds / section.sizes["cmp"]}
        print(f"\n{name}\n{pd.DataFrame(rows).T.round(2).to_string()}")


if __name__ == "__main__":
    main()
