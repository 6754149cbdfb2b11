"""The whole workflow on a long synthetic line: python benchmarks/workflow.py FOLDER [KILOMETRES...]

Each line has 240 channels at 30 m, a shot at every station, 501 samples, 24 reflectors and statics;
38 km is 290,000 traces. For each length this prints the wall time on two cores, the largest job's
memory, a rerun with nothing to do, and the time of each rule. Kernels are compiled first.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from common import command, plain_rate, rule_costs

from crs.io.export.segy_writer import write_segy
from crs.modelling import Earth, Line, Reflector, Spread, waves
from crs.modelling.wavelets import coloured_noise, render

SPACING, REPEAT = 30.0, 6000.0  # the earth repeats, so that its rays are traced only once
EARTH = Earth(
    3400.0,
    tuple(
        Reflector(waves(-380 - 138 * n, (8 + 2 * n, REPEAT, 70 * n)), (-0.9) ** (n % 3)) for n in range(24)
    ),
    surface=waves(0, (30, REPEAT, 900), (8, REPEAT / 9, 0), (3, REPEAT / 33, 0)),
    gradient=0.3,
)
SPREAD = Spread(REPEAT + 7200, SPACING, SPACING, 3600, SPACING, first_shot=3600, last_shot=3600 + REPEAT - 1)
STACK = {"offset_aperture": [[0.1, 150], [1.5, 3600]], "midpoint_aperture": [[0, 50], [2, 800]]}


def write_line(folder: Path, kilometres: float, unit: Line) -> Path:
    config = folder / f"{kilometres:g}km.yaml"
    stations, random = int(1000 * kilometres / SPACING), np.random.default_rng(0)
    reach, per_repeat = np.r_[-120:0, 1:121], round(REPEAT / SPACING)
    shot, channel = np.indices((stations, len(reach))).reshape(2, -1)
    keep = (shot + reach[channel] >= 0) & (shot + reach[channel] < stations)
    shot, channel = shot[keep], channel[keep]
    ends = {"source": shot, "receiver": shot + reach[channel]}
    delay = sum(random.normal(0, 0.004, stations)[station] for station in ends.values())
    rays = unit.arrivals.pivot_table("time", "trace", "event").to_numpy()
    amplitudes = [each.amplitude for each in EARTH.reflectors]

    def block(rows: np.ndarray) -> np.ndarray:
        times = rays[shot[rows] % per_repeat * len(reach) + channel[rows]] + delay[rows, None]
        table = {
            "trace": np.arange(len(rows)).repeat(24),
            "time": times.ravel(),
            "amplitude": np.tile(amplitudes, len(rows)),
        }
        signal = render(pd.DataFrame(table).dropna().assign(caustics=0), len(rows), unit.time, unit.frequency)
        return signal + 1.4 * coloured_noise(random, len(rows), unit.time, unit.frequency)

    if not config.exists():
        headers = {"shot": shot + 1, "channel": channel + 1, "offset": SPACING * reach[channel]}
        for end, station in ends.items():
            x = SPREAD.first_shot + SPACING * station
            headers |= {f"{end}_easting": x, f"{end}_elevation": EARTH.surface(x)}
        blocks = map(block, np.array_split(np.arange(len(shot)), len(shot) // 4000 + 1))
        write_segy(config.with_suffix(".sgy"), blocks, 0.0, unit.interval, headers)
        values = {
            "name": config.stem,
            "input": {"path": f"{config.stem}.sgy"},
            "near_surface_velocity": 3400,
            "stack": STACK,
        }
        config.write_text(yaml.safe_dump(values))
    return config


def main(folder: Path, lengths: list[float]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    unit = Line(EARTH, SPREAD, 30.0, 0.004, 2.0)
    command(folder, "demo")
    print(f"plain loop: {plain_rate():.3g} contributions a second")
    for config in [write_line(folder, length, unit) for length in lengths]:
        seconds = command(folder, "run", config.name, "--forceall")
        again = command(folder, "run", config.name)
        costs = rule_costs(folder / "results" / config.stem)
        print(f"\n{config.stem}: {seconds:.0f} s, {costs['MB'].max():.0f} MB; rerun {again:.1f} s")
        print(costs.to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]), [float(word) for word in sys.argv[2:]] or [38.0])
