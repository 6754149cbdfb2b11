"""Whether `depth_error` is as large as the true errors: python benchmarks/error_bars.py FOLDER [COUNT]

This draws COUNT raw lines and as many 3-D surveys at random, each with its own earth, weathering, spread,
noise and scale. They go through `crs init` and `crs run` with nothing edited. At each reflector and bin, the
peak of the image's envelope is compared with the true depth, in units of the stated error.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from common import command
from scipy.signal import hilbert

from crs.io.export.segy_writer import write_segy
from crs.modelling import Earth, Line, Plane, RawLine, Reflector, SlowLayer, Spread, Volume, waves
from crs.modelling.volume import WeatheringCover

COUNT = 6
DEPTHS = np.array([250.0, 450.0, 650.0])  # m, of the reflectors before they are scaled
REACH = 80.0  # m above and below a reflector where its image is sought; under half the way to the next
SCALES = (0.2, 1.0, 2.0)  # of all lengths and times

Horizon = Callable[[np.ndarray, np.ndarray], np.ndarray]  # its depth at (easting, northing)


def raw_line(seed: int, scale: float) -> tuple[RawLine, list[Horizon]]:
    draw = np.random.default_rng([seed, 2]).uniform
    beds = [waves(-depth, (draw(0, 0.1) * depth, 2500.0, draw(0, 2500))) for depth in DEPTHS]
    earth = Earth(
        velocity=draw(1900, 3200),
        gradient=draw(0, 1.2),
        lateral_gradient=draw(-0.15, 0.15),
        surface=waves(20.0, (draw(0, 30), 1500.0, draw(0, 1500)), (3.0, 230.0, 0.0)),
        reflectors=tuple(Reflector(bed, draw(0.6, 1) * (-1) ** n) for n, bed in enumerate(beds)),
    )
    spread = Spread(1800.0, 20.0, 40.0, draw(400, 900), 20.0)
    line = Line(earth, spread, draw(24, 36), 0.004, 0.9, noise=draw(0.3, 1.2), statics=0.002, seed=seed)
    thickness = waves(scale * draw(10, 25), (scale * 6, scale * 900, 0.0), (scale * 2, scale * 170, 0.0))
    layer = SlowLayer(thickness, draw(600, 1000))
    raw = RawLine(line.scaled(scale), layer, causal=seed % 2 == 0, ground_roll=draw(0, 40), coupling=0.3)
    return raw, [lambda east, north, bed=bed: -scale * bed(east / scale) for bed in beds]


def volume(seed: int, scale: float) -> tuple[Volume, list[Horizon]]:
    draw = np.random.default_rng([seed, 3]).uniform
    slopes, relief, soil = draw(-0.1, 0.1, (DEPTHS.size, 2)), draw(0, 20), draw(8, 20)
    planes = [
        Plane((0, 0, -scale * depth), (*slope, 1), draw(0.6, 1) * (-1) ** n)
        for n, (depth, slope) in enumerate(zip(DEPTHS, slopes, strict=True))
    ]

    def ground(east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return scale * relief * np.sin(east / scale / 200) * np.cos(north / scale / 260)

    def thickness(east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return scale * (soil + 4 * np.sin(east / scale / 110 + north / scale / 170))

    survey = Volume(
        velocity=draw(2000, 3200),
        bodies=tuple(planes),
        side=scale * 800,
        station_spacing=scale * 40,
        line_spacing=scale * 100,
        max_offset=scale * draw(450, 750),
        frequency=draw(24, 36) / scale,
        interval=scale * 0.004,
        duration=scale * 0.85,
        ground=ground,
        noise=draw(0.3, 1.2),
        statics=scale * 0.002,
        weathering=WeatheringCover(thickness, draw(600, 1000)),
    )
    return survey, [
        lambda east, north, plane=plane: plane.normal[0] * east + plane.normal[1] * north - plane.point[2]
        for plane in planes
    ]


def errors(image: xr.Dataset, model: xr.Dataset, horizons: list[Horizon], reach: float) -> pd.DataFrame:
    """The `true` and the `stated` errors in metres, in the middle half of the survey along each axis."""
    axes = image["image"].dims[:-1]
    middle = {axis: slice(image.sizes[axis] // 4, -image.sizes[axis] // 4) for axis in axes}
    image, model = image.isel(middle), model.isel(middle)
    depth = np.arange(image["depth"][0], image["depth"][-1], reach / 200)
    envelope = image["image"].copy(data=np.abs(hilbert(image["image"].values)))
    envelope = envelope.interp(depth=depth, method="cubic").values.reshape(-1, depth.size)
    stated = model["depth_error"].interp(depth=depth).values.reshape(-1, depth.size)
    tables = []
    for horizon in horizons:
        true = horizon(image["easting"].values.ravel(), image["northing"].values.ravel())
        peak = np.where(np.abs(depth - true[:, None]) < reach, envelope, -np.inf).argmax(axis=1)
        tables.append(
            pd.DataFrame({"true": depth[peak] - true, "stated": stated[np.arange(peak.size), peak]})
        )
    return pd.concat(tables)


def summary(table: pd.DataFrame) -> str:
    ratio = (table["true"] / table["stated"]).abs()
    return (
        f"true over stated is {np.sqrt(np.mean(ratio**2)):.2f} RMS; "
        f"{np.mean(ratio < 1):.0%} are within one error, and {np.mean(ratio < 2):.0%} within two"
    )


def main(folder: Path, count: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for kind, draw, ending in (("line", raw_line, ""), ("volume", volume, "3d")):
        tables = []
        for seed in range(count):
            name, scale = f"{kind}{seed}", SCALES[seed % len(SCALES)]
            survey, horizons = draw(seed, scale)
            write_segy(folder / f"{name}.sgy", survey.samples(), 0.0, survey.interval, survey.headers())
            (folder / f"{name}.yaml").unlink(missing_ok=True)
            command(folder, "init", f"{name}.sgy")
            command(folder, "run", f"{name}.yaml", "migrate")
            image, model = (
                xr.load_dataset(folder / "results" / name / f"{result}{ending}.nc")
                for result in ("poststack", "velocity")
            )
            tables.append(errors(image, model, horizons, scale * REACH))
            print(f"{name}: {tables[-1]['stated'].median():.2g} m stated; {summary(tables[-1])}", flush=True)
        print(f"Each {kind} together: {summary(pd.concat(tables))}")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else COUNT)
