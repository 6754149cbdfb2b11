"""The later stages of a line on a little noise, which compiles their kernels on a spare core."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from crs import pipeline
from crs.compute.kernel_cache import cache_root, source_hash
from crs.compute.parallel import set_threads
from crs.config.geometry import GeometryConfig
from crs.config.migration import MigrationConfig
from crs.config.redatum import RedatumConfig
from crs.config.stack import StackConfig
from crs.config.statics import StaticsConfig
from crs.config.surface import SurfaceConfig
from crs.config.velocity import VelocityConfig
from crs.core.events import EventTable
from crs.core.operators import Operator
from crs.core.rays.ground import ground_of
from crs.datum.floating import floating_datum
from crs.geometry import survey_from_arrays
from crs.products.nmo import analyse_velocities
from crs.search.global_search import try_without_events
from crs.search.group import LocationGroup
from crs.search.planning import make_plan
from crs.search.semblance import WAVELET
from crs.statics.correlation import Correlations, correlate
from crs.statics.solve import StaticsScales, solve
from crs.velocity.picking.picks import complete
from crs.velocity.section import estimate_section

VELOCITY, INTERVAL, SAMPLES = 2000.0, 0.004, 120
STATIONS = np.arange(0.0, 400, 20)
TIMES = np.array([0.2, 0.23])  # of two level events, which overlap


def marker() -> Path:
    """The file which says that today's kernels were rehearsed."""
    return cache_root() / source_hash(Path(__file__)) / "rehearsed"


def rehearse() -> None:
    """In the order in which a run needs them. The run itself begins with the kernels of `extract`."""
    source, receiver = (each.ravel() for each in np.meshgrid(STATIONS, STATIONS + 10))
    data = np.random.default_rng(0).standard_normal((source.size, SAMPLES), np.float32)
    headers = {"source_easting": source, "receiver_easting": receiver}
    survey = survey_from_arrays(data, headers, 0.0, INTERVAL, GeometryConfig())
    guide = pd.DataFrame({"time": [0.0], "velocity": [VELOCITY]})
    plan = make_plan(
        survey, floating_datum(survey, VELOCITY, SurfaceConfig()), StackConfig(frequency=25), guide
    )
    try_without_events(LocationGroup.around(survey, plan, plan.locations[:1], "low", 100))

    cmp, t0 = plan.locations.repeat(TIMES.size), np.tile(TIMES, plan.locations.size)
    measured = {name: 100 + 0 * t0 for name in ("significance", "fold", "power")}
    wavelet = np.ones((t0.size, WAVELET), np.float32)
    operator = Operator(t0, 0 * t0, 0 * t0, 1 + 0 * t0)
    events = EventTable.of(cmp, operator, horizon=np.searchsorted(TIMES, t0), wavelet=wavelet, **measured)
    correlations = Correlations.join(correlate(survey, plan, events, StaticsConfig(), "full"))
    solve(
        survey,
        correlations,
        np.zeros(len(survey.stations)),
        StaticsScales(10, 5, 5, 100, 400),
        StaticsConfig(),
    )

    survey.data.flags.writeable = False  # as a mapped file is
    sections = pipeline.sum_traces(survey, plan, events, analyse_velocities(survey, plan), max_dips=2)
    stack = pipeline.join_stack([sections], plan, survey.grid)

    picks = pd.DataFrame({"x": plan.at(cmp).x, "time": t0, "angle": 0.0, "k_nip": 2 / (VELOCITY * t0)})
    estimate = pipeline.first_model(
        complete(picks, ground_of(stack, survey)), stack, survey, None, VelocityConfig()
    )
    pipeline.residual_moveout(survey, estimate)
    pipeline.poststack_migration(stack, estimate_section(estimate, survey.grid), MigrationConfig(), None)
    pipeline.time_migration(pipeline.redatum(stack, RedatumConfig()), MigrationConfig())


def rehearse_once() -> None:
    """On one thread, and without a word."""
    if not marker().exists():
        logging.disable()
        set_threads(1)
        rehearse()
        marker().parent.mkdir(parents=True, exist_ok=True)
        marker().touch()
