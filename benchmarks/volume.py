"""The whole workflow on land 3-D surveys: python benchmarks/volume.py FOLDER [SIDE...]

Each survey is a square of SIDE metres, with stations every 50 m on lines 200 m apart, 401 samples, hills,
five reflectors, statics and noise. For each this prints the wall time on two cores, the largest job's memory
and the time of each rule, with one statics iteration. The default sides differ by ten times in traces, and
the larger needs 30 GB of disk.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from common import command, plain_rate, rule_costs

from crs.io.export.segy_writer import write_segy
from crs.modelling import Plane, Volume
from crs.modelling.wavelets import coloured_noise, render

SIDES = [2800.0, 8000.0]
TRACES_IN_A_BLOCK = 20_000


def square(side: float) -> Volume:
    planes = [
        Plane((0, 0, -400 - 300 * n), (0.01 * (n - 2), 0.015 * (-1) ** n, 1), (-0.9) ** n) for n in range(5)
    ]
    return Volume(
        velocity=2400.0,
        bodies=tuple(planes),
        ground=lambda east, north: 40 * np.sin(east / 520) * np.cos(north / 680),
        side=side,
        station_spacing=50.0,
        line_spacing=200.0,
        max_offset=1200.0,
        frequency=25.0,
        interval=0.004,
        duration=1.6,
        statics=0.004,
    )


def write_survey(config: Path, volume: Volume) -> None:
    """Block by block, with noise drawn from one pool of traces."""
    sources, receivers = volume.pairs()
    delay = volume.delays(sources) + volume.delays(receivers)
    random = np.random.default_rng(0)
    noise = coloured_noise(random, TRACES_IN_A_BLOCK, volume.time, volume.frequency)

    def block(rows: np.ndarray) -> np.ndarray:
        times = [body.path(sources[rows], receivers[rows]) / volume.velocity for body in volume.bodies]
        rays = {
            "trace": np.tile(np.arange(len(rows)), len(times)),
            "time": np.ravel(times + delay[rows]),
            "amplitude": np.repeat([body.amplitude for body in volume.bodies], len(rows)),
            "caustics": 0,
        }
        signal = render(pd.DataFrame(rays), len(rows), volume.time, volume.frequency)
        return signal + noise[random.permutation(len(noise))[: len(rows)]]

    blocks = map(block, np.array_split(np.arange(len(delay)), len(delay) // TRACES_IN_A_BLOCK + 1))
    write_segy(config.with_suffix(".sgy"), blocks, 0.0, volume.interval, volume.headers())
    values = {
        "name": config.stem,
        "input": {"path": f"{config.stem}.sgy"},
        "near_surface_velocity": volume.velocity,
        "geometry": {"dimensions": 3},
        "statics": {"iterations": 1},
    }
    config.write_text(yaml.safe_dump(values))


def main(folder: Path, sides: list[float]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    command(folder, "demo", "--volume")  # compiles the kernels
    for side in sides:
        config, volume = folder / f"{side:g}m.yaml", square(side)
        if not config.exists():
            write_survey(config, volume)
        print(f"\nplain loop: {plain_rate():.3g} contributions a second")
        seconds = command(folder, "run", config.name, "--forceall")
        costs = rule_costs(folder / "results" / config.stem)
        print(
            f"{config.stem}: {len(volume.pairs()[0]):,} traces, {seconds:.0f} s, {costs['MB'].max():.0f} MB"
        )
        print(costs.to_string(), flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), [float(word) for word in sys.argv[2:]] or SIDES)
