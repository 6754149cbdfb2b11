"""Prestack Kirchhoff migration against PyLops' numba operator: python benchmarks/migration.py

Both migrate the same traces onto the same image points, on one core. Ours runs with anti-aliasing,
weights and its widest aperture, and its time includes the traveltime tables and the filters. PyLops
runs without anti-aliasing and weights, and its tables are made beforehand. Needs `pip install pylops`.
"""

import os
import warnings

os.environ["NUMBA_NUM_THREADS"] = "1"

import numpy as np
from common import timed
from pylops.waveeqprocessing import Kirchhoff

from crs.compute.parallel import set_threads
from crs.core.rays.ground import Ground
from crs.core.rays.model import from_function
from crs.migration.aperture import full_aperture
from crs.migration.kirchhoff import migrate
from crs.migration.tables import Frame
from crs.migration.traces import prestack_traces
from crs.modelling import Earth, Line, Reflector, Spread, plane

VELOCITY, LENGTH, TARGET = 2500.0, 3000.0, 10.0


def main() -> None:
    # Shots stand between the geophones, so that no two traces are reciprocal and share their sums.
    spread = Spread(LENGTH, 25, 50, max_offset=LENGTH, first_shot=12.5)
    earth = Earth(VELOCITY, (Reflector(plane(-700)), Reflector(plane(-1500, 10, LENGTH / 2))))
    line = Line(earth, spread, frequency=25, interval=0.004, duration=3.6)
    survey, (sources, receivers) = line.survey(), map(np.unique, spread.pairs())
    frame = Frame(0.0, 12.5, 0, 241, 400.0, 10.0, 240)
    ground = Ground(frame.x, 0 * frame.x, VELOCITY + 0 * frame.x, line.frequency, line.duration, 0.0)
    model = from_function(lambda x, depth: VELOCITY + 0 * x, (0, LENGTH), (0, 3000), (200, 100))
    aperture = full_aperture(frame, ground, max_dip=85, mute=[(0, 2 * LENGTH)])

    def ours() -> np.ndarray:
        return migrate(prestack_traces(survey), model, frame, aperture).sum(axis=0)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ends = np.array([sources, 0 * sources]), np.array([receivers, 0 * receivers])
        peer = Kirchhoff(
            frame.depth, frame.x, line.time, *ends, VELOCITY, np.ones(1), 0,
            mode="analytic", engine="numba", dtype="float32",
        )  # fmt: skip
    data = line.samples().ravel()

    set_threads(1)
    contributions = len(survey.traces) * frame.columns * frame.samples
    print(f"{len(survey.traces)} traces onto {frame.columns} x {frame.samples} points")
    runs = {"crs": (ours, 4), "PyLops": (lambda: peer.rmatvec(data), 1)}
    seconds, images = dict.fromkeys(runs, np.inf), {}
    for _ in range(2):  # in turns, so that both meet the machine's quiet moments
        for name, run in runs.items():
            took, images[name] = timed(*run)
            seconds[name] = min(seconds[name], took)
    for name, image in images.items():
        column = image.reshape(frame.columns, -1)[frame.columns // 2, :60]
        print(
            f"{name:8}{seconds[name]:6.2f} s  {contributions / seconds[name]:.2e} contributions a second;  "
            f"the reflector at 700 m peaks at {frame.depth[column.argmax()]:.0f} m"
        )
    print(f"crs over PyLops: {seconds['PyLops'] / seconds['crs']:.1f} (target {TARGET:g})")


if __name__ == "__main__":
    main()
