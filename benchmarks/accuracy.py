"""How close the whole workflow comes to the truth on a synthetic line: python benchmarks/accuracy.py FOLDER

The line is clean: primary reflections with a Ricker wavelet, random noise and surface-consistent statics,
but no ground roll, first arrivals, multiples or weathered layer. The config gives only the near-surface
velocity. Any further arguments go to `crs run`, such as `--cores 1`.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from scipy.ndimage import gaussian_filter1d
from scipy.signal import hilbert

from crs.io.export.segy_writer import write_segy
from crs.modelling import Earth, Line, Reflector, Spread, waves

EARTH = Earth(
    velocity=2200.0,
    gradient=0.5,
    surface=waves(60.0, (30.0, 2300.0, 900.0), (7.0, 520.0, 150.0), (2.0, 140.0, 0.0)),
    reflectors=(
        Reflector(waves(-300.0, (30.0, 3400.0, 2100.0)), 1.0),
        Reflector(waves(-560.0, (60.0, 3000.0, 1500.0)), -1.0),
        Reflector(waves(-850.0, (70.0, 4200.0, 900.0)), 1.0),
    ),
)
SPREAD = Spread(length=3600.0, receiver_spacing=20.0, shot_spacing=40.0, max_offset=960.0, min_offset=20.0)
LINE = Line(EARTH, SPREAD, frequency=28.0, interval=0.004, duration=1.1, noise=0.5, statics=0.005)

MARGIN = SPREAD.max_offset / 2  # m at each end, where the fold is not full
LONG_STATICS = 400.0  # m: the standard deviation of the Gaussian that takes the trend out of statics errors
REACH = 100.0  # m above and below a reflector where its image is sought; under half the way to the next


def process(folder: Path, options: list[str]) -> Path:
    """Write the line and its config, run the workflow, and return the folder of its results."""
    folder.mkdir(parents=True, exist_ok=True)
    write_segy(folder / "accuracy.sgy", LINE.samples(), 0.0, LINE.interval, LINE.headers())
    x = np.linspace(0, SPREAD.length, 100)
    config = {
        "name": "accuracy",
        "input": {"path": "accuracy.sgy"},
        "near_surface_velocity": round(float(EARTH.velocity_at(x, EARTH.surface(x)).mean())),
    }
    (folder / "accuracy.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "crs", "run", "accuracy.yaml", "migrate", "--quiet", *options]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "results" / "accuracy"


def is_scored(easting: np.ndarray) -> np.ndarray:
    return (easting >= MARGIN) & (easting <= SPREAD.length - MARGIN)


def scored_part(path: Path) -> xr.Dataset:
    section = xr.load_dataset(path)
    return section.isel(cmp=is_scored(section["easting"].values))


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def stack_decibels(section: xr.Dataset, variable: str) -> float:
    """The energy that matches the true zero-offset section, after one overall scale, over the rest."""
    true = LINE.section(section["easting"].values, section["datum"].values, section["time"].values)
    found = section[variable].values.astype(float)
    matching = np.sum(found * true) ** 2 / np.sum(true.astype(float) ** 2)
    return float(10 * np.log10(matching / (np.sum(found**2) - matching)))


def statics_errors(statics: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each scored station's error in ms: as it is, and less the trend along the line."""
    whole, short = [], []
    for kind, true in LINE.true_statics().groupby("kind"):
        x = true["easting"].to_numpy()
        found = statics[statics["kind"] == kind].sort_values("easting")
        error = np.interp(x, found["easting"], found["delay_ms"]) - true["delay_ms"].to_numpy()
        trend = gaussian_filter1d(error, LONG_STATICS / (x[1] - x[0]))
        whole.append(error[is_scored(x)])
        short.append((error - trend)[is_scored(x)])
    return np.concatenate(whole), np.concatenate(short)


def velocity_errors(model: xr.Dataset) -> np.ndarray:
    """The error in per cent of the average velocity from the ground to each reflector, at each bin."""
    errors = []
    for x, velocity in zip(model["easting"].values, model["velocity"].values, strict=True):
        for reflector in EARTH.reflectors:
            elevation = np.linspace(EARTH.surface(x), reflector.elevation(x), 200)
            true_slowness = np.mean(1 / EARTH.velocity_at(x, elevation))
            found_slowness = np.mean(1 / np.interp(-elevation, model["depth"].values, velocity))
            errors.append(100 * (true_slowness / found_slowness - 1))
    return np.array(errors)


def depth_errors(section: xr.Dataset) -> np.ndarray:
    """Metres from each reflector, at each bin, to the highest point of the image's envelope near it."""
    depth = np.arange(float(section["depth"][0]), float(section["depth"][-1]), 0.25)
    envelope = section["image"].copy(data=np.abs(hilbert(section["image"].values, axis=1)))
    envelope = envelope.interp(depth=depth, method="cubic").values
    errors = []
    for reflector in EARTH.reflectors:
        distance = np.abs(depth + reflector.elevation(section["easting"].values)[:, None])
        peak = np.where(distance <= REACH, envelope, -np.inf).argmax(axis=1)
        errors.append(distance[np.arange(len(peak)), peak])
    return np.concatenate(errors)


def main(folder: Path, options: list[str]) -> None:
    results = process(folder, options)
    print(
        f"\n{len(LINE.headers()):,} traces over {SPREAD.length:g} m, scored without {MARGIN:g} m at each end."
    )

    stack = scored_part(results / "stack.nc")
    print("\nStack: the energy that matches the true zero-offset section over the energy that does not")
    print(f"  CRS {stack_decibels(stack, 'stack'):.1f} dB, CMP {stack_decibels(stack, 'cmp_stack'):.1f} dB")

    whole, short = statics_errors(pd.read_csv(results / "statics.csv"))
    print(f"Statics: the error of the stations' delays, which are {1e3 * LINE.statics:g} ms RMS")
    print(f"  RMS {rms(whole):.2f} ms, largest {np.abs(whole).max():.2f} ms")
    print(f"  RMS {rms(short):.2f} ms without the trend (a Gaussian mean, sigma {LONG_STATICS:g} m)")

    errors = velocity_errors(scored_part(results / "velocity.nc"))
    print("Velocity: the error of the average from the ground down to each reflector")
    print(f"  RMS {rms(errors):.2f}%, largest {np.abs(errors).max():.2f}%")

    print(f"Depth: from each reflector to the peak of the image's envelope within {REACH:g} m")
    for name in ("poststack", "prestack"):
        errors = depth_errors(scored_part(results / f"{name}.nc"))
        median, most, largest = np.percentile(errors, [50, 90, 100])
        print(f"  {name}: median {median:.1f} m, 90th percentile {most:.1f} m, largest {largest:.1f} m")


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
