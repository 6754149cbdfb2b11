"""Two cores over one, on the search and on prestack migration: python benchmarks/cores.py"""

from collections.abc import Callable
from dataclasses import replace
from multiprocessing import get_context

from common import plain_semblance, semblance_problem, timed
from numba import njit
from searches import HILLS

from crs.compute.parallel import WHOLE, Tile, set_threads, thread_map
from crs.config.stack import StackConfig
from crs.config.surface import SurfaceConfig
from crs.core.rays.ground import Ground
from crs.core.rays.model import from_function
from crs.datum.floating import floating_datum
from crs.migration.aperture import full_aperture
from crs.migration.kirchhoff import migrate
from crs.migration.tables import Frame
from crs.migration.traces import prestack_traces
from crs.search.initial import search
from crs.search.planning import make_plan


def speedup(name: str, run: Callable[[Tile], object]) -> None:
    """As two threads of one job, and as two jobs with a tile each, which is how a long line runs."""

    def two_jobs() -> None:
        jobs = [get_context("fork").Process(target=run, args=[Tile(number, 2)]) for number in range(2)]
        for job in jobs:
            job.start()
        for job in jobs:
            job.join()
            assert job.exitcode == 0

    set_threads(1)
    one, jobs = timed(lambda: run(WHOLE), 2)[0], timed(two_jobs, 2)[0]
    set_threads(2)
    threads = timed(lambda: run(WHOLE), 2)[0]
    print(f"{name:10}  one core {one:5.2f} s;  two threads {one / threads:.2f};  two jobs {one / jobs:.2f}")


def main() -> None:
    line = replace(HILLS, spread=replace(HILLS.spread, length=18_000, shot_spacing=25))
    survey, config = line.survey(), StackConfig()
    plan = make_plan(survey, floating_datum(survey, 2300, SurfaceConfig()), config)
    frame = Frame(survey.grid.first_x, survey.grid.size_x, 0, survey.grid.count_x, -60.0, 8.0, 240)
    ground = Ground(*plan.at(slice(None)), line.frequency, line.duration, 60.0)
    model = from_function(lambda x, depth: 2300 + 0 * x, (0, 18_000), (-100, 2000), (250, 125))
    aperture = full_aperture(frame, ground, max_dip=60)
    # What the machine itself gives: two cores can be two threads of one.
    loop, problem = njit(nogil=True, fastmath=True)(plain_semblance.py_func), semblance_problem()
    speedup("plain loop", lambda tile: thread_map(lambda _: loop(*problem), tile.of(2)))
    speedup("search", lambda tile: search(survey, plan, config, tile=tile))

    def image(tile: Tile) -> object:
        columns = tile.of(frame.columns)
        return migrate(prestack_traces(survey), model, frame.part(columns), aperture.part(columns))

    speedup("migration", image)


if __name__ == "__main__":
    main()
