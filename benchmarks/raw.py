"""Raw shots to a depth image with nothing edited: python benchmarks/raw.py FOLDER

The line is the demo's, with a weathered layer, first arrivals, ground roll, hum, bursts and a late trigger.
It goes through `crs init` and `crs run`, first with no kernel compiled and then again. This prints the times
on two cores, and how close the results come to the truth.
"""

import json
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from common import command, plain_rate
from scipy.signal import hilbert

from crs.io.export.segy_writer import write_segy
from crs.modelling import raw_line, ricker

RAW = raw_line()
LINE, EARTH = RAW.line, RAW.line.earth
MARGIN = LINE.spread.max_offset / 2  # m at each end, where the fold is not full
TIMES, DEPTHS = (0.25, 0.9), (170.0, 900.0)  # scored: from the second bed to the last
BINS_IN_PATCH, PATCHES_DOWN = 25, 3
WAVELET_LENGTH = 2400 / LINE.frequency / 2  # m in the image, at the beds' mean velocity


class Match(NamedTuple):
    correlation: np.ndarray  # of each patch with the truth, at its best shift and phase
    shift: np.ndarray  # of the best match, in the units of the vertical axis


def scored(path: Path) -> xr.Dataset:
    section = xr.load_dataset(path)
    return section.isel(
        cmp=np.abs(section["easting"].values - LINE.spread.length / 2) <= LINE.spread.length / 2 - MARGIN
    )


def match(found: xr.DataArray, true: np.ndarray, part: tuple[float, float], reach: float) -> Match:
    """A causal wavelet has its own delay and phase, so each patch may shift by `reach`, and turn."""
    down = found[found.dims[1]].values
    step = down[1] - down[0]
    lags = np.arange(-round(reach / step), round(reach / step) + 1)
    analytic = hilbert(true, axis=1)
    best = []
    for bins in np.array_split(np.arange(len(true)), len(true) // BINS_IN_PATCH):
        for samples in np.array_split(np.flatnonzero((down >= part[0]) & (down <= part[1])), PATCHES_DOWN):
            patch = found.values[bins][:, samples]
            shifted = analytic[bins][:, samples - lags[:, None]]
            product = np.abs(np.einsum("bs,bls->l", patch, shifted))
            correlation = product / np.sqrt(np.sum(patch**2) * np.sum(np.abs(shifted) ** 2, axis=(0, 2)) / 2)
            best.append((correlation.max(), step * lags[correlation.argmax()]))
    return Match(*np.transpose(best))


def true_image(image: xr.Dataset) -> np.ndarray:
    x, depth = image["easting"].values[:, None], image["depth"].values
    beds = [
        bed.amplitude
        * ((x >= bed.start) & (x < bed.end))
        * ricker((depth + bed.elevation(x)) / WAVELET_LENGTH)
        for bed in EARTH.reflectors
    ]
    return np.sum(beds, axis=0)


def velocity_error(model: xr.Dataset) -> float:
    """Per cent RMS, of the average from the datum down to each scored depth."""
    depth = model["depth"].values
    below = depth >= -model["datum"].values[:, None]
    true = EARTH.velocity_at(model["easting"].values[:, None], -depth)
    times = [np.cumsum(below / velocity, axis=1) for velocity in (true, model["velocity"].values)]
    part = (depth >= DEPTHS[0]) & (depth <= DEPTHS[1])
    return float(100 * np.sqrt(np.mean((times[0][:, part] / times[1][:, part] - 1) ** 2)))


def print_accuracy(results: Path) -> None:
    print("Verdict:", json.loads((results / "summary.json").read_text())["verdict"])
    statics = pd.read_csv(results / "statics.csv")
    statics = statics[statics["easting"].between(MARGIN, LINE.spread.length - MARGIN)]
    true = 1e3 * RAW.statics(statics["easting"].to_numpy())
    error = statics["near_surface_ms"] + statics["delay_ms"] - true
    print(f"Statics: {np.std(error):.2f} ms RMS are left of {np.std(true):.2f}, less their means")
    stack = scored(results / "stack.nc")
    true = LINE.section(stack["easting"].values, stack["datum"].values, stack["time"].values)
    for name in ("nmo_stack", "sharp_stack"):
        found = match(stack[name], true, TIMES, 1.5 / LINE.frequency)
        print(f"{name}: mean match {found.correlation.mean():.2f}")
    model = scored(results / "velocity.nc")
    print(f"Velocity: {velocity_error(model):.2f}% RMS")
    print(
        f"Stated depth error: median {float(model['depth_error'].sel(depth=slice(*DEPTHS)).median()):.1f} m"
    )
    for name in ("poststack", "prestack"):
        image = scored(results / f"{name}.nc")
        found = match(image["image"], true_image(image), DEPTHS, WAVELET_LENGTH)
        median, largest = np.percentile(np.abs(found.shift), [50, 100])
        print(
            f"{name}: mean match {found.correlation.mean():.2f}; off by {median:.1f} m, at most {largest:.1f}"
        )


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_segy(folder / "raw.sgy", RAW.samples(), 0.0, RAW.interval, RAW.headers())
    cache = folder.absolute() / "kernels"
    shutil.rmtree(cache, ignore_errors=True)
    print(f"{len(RAW.headers()):,} traces; plain loop: {plain_rate():.3g} contributions a second")
    for turn in ("first", "second"):
        (folder / "raw.yaml").unlink(missing_ok=True)
        choosing = command(folder, "init", "raw.sgy", CRS_CACHE=str(cache))
        running = command(folder, "run", "raw.yaml", "--forceall", CRS_CACHE=str(cache))
        print(f"The {turn} time: crs init {choosing:.0f} s, crs run {running:.0f} s")
    print_accuracy(folder / "results" / "raw")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
